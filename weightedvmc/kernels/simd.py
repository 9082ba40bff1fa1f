"""A 64-byte pack of numbers as a numba type.

LLVM will not vectorise a complex product, or one that is rescaled as it grows, so the
kernels spell out their vectors. LLVM lowers a pack to whatever registers the CPU has.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from .compilation import intrinsic

PACK_BYTES = 64
_FRACTION_BITS = {32: 23, 64: 52}
_EXPONENT_BIAS = {32: 127, 64: 1023}
_FIRST = ir.IntType(32)(0)


class Pack(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.bits = dtype.bitwidth
        self.lanes = 8 * PACK_BYTES // self.bits
        super().__init__(name=f"Pack({dtype})")

    def integers(self, value: int) -> Any:
        """An LLVM constant with ``value`` in each lane, as integers of this pack's width."""
        return ir.Constant(ir.VectorType(ir.IntType(self.bits), self.lanes), [value] * self.lanes)


@register_model(Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Pack) -> None:
        element = manager.lookup(pack.dtype).get_value_type()
        super().__init__(manager, pack, ir.VectorType(element, pack.lanes))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A pointer to the pack that starts at array[row, column]."""
    array_type, pack = signature.args[0], Pack(signature.args[0].dtype)
    array = context.make_array(array_type)(context, builder, arguments[0])
    row, column = (
        context.cast(builder, arguments[i], signature.args[i], types.intp) for i in (1, 2)
    )
    if context.enable_boundscheck:
        n_rows, n_columns = cgutils.unpack_tuple(builder, array.shape)
        last = builder.add(column, column.type(pack.lanes - 1))
        for index, size in ((row, n_rows), (column, n_columns), (last, n_columns)):
            cgutils.do_boundscheck(context, builder, index, size)
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, [row, column])
    return builder.bitcast(pointer, context.get_value_type(pack).as_pointer())


@intrinsic
def lanes(_: Any, array: Any) -> Any:
    """How many of the array's numbers fill a pack."""
    count = Pack(array.dtype).lanes
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=1)

    return Pack(array.dtype)(array, row, column), generate


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=1)

    return types.void(array, row, column, pack), generate


@intrinsic
def filled(_: Any, array: Any, value: Any) -> Any:
    """A pack of the array's type with ``value`` in each lane."""
    pack = Pack(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = context.cast(builder, arguments[1], value, pack.dtype)
        vector = ir.Constant(context.get_value_type(pack), None)
        for index in range(pack.lanes):
            vector = builder.insert_element(vector, number, ir.IntType(32)(index))
        return vector

    return pack(array, value), generate


def _define(python_operator: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])  # allows FMA

        return left(left, right), generate

    @overload(python_operator)
    def for_packs(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if isinstance(left, Pack) and left == right else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


# A long product would overflow, so its powers of two are moved to a tally as it grows.
# A tally is a pack whose bits are read as integers; it starts as a pack of zeros.


def _bits(builder: Any, pack: Pack, value: Any) -> Any:
    return builder.bitcast(value, pack.integers(0).type)


def _tallied(builder: Any, pack: Pack, tally: Any, bits: Any) -> Any:
    biased = builder.lshr(bits, pack.integers(_FRACTION_BITS[pack.bits]))
    exponent = builder.sub(biased, pack.integers(_EXPONENT_BIAS[pack.bits]))
    return builder.bitcast(builder.add(_bits(builder, pack, tally), exponent), tally.type)


@intrinsic
def rescaled(_: Any, pack: Any, tally: Any) -> Any:
    """Positive numbers brought into [1, 2), and the tally with their exponents added."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shift, bits = _FRACTION_BITS[pack.bits], _bits(builder, pack, arguments[0])
        fraction = builder.and_(bits, pack.integers((1 << shift) - 1))
        scaled = builder.or_(fraction, pack.integers(_EXPONENT_BIAS[pack.bits] << shift))
        results = (
            builder.bitcast(scaled, arguments[0].type),
            _tallied(builder, pack, arguments[1], bits),
        )
        return context.make_tuple(builder, signature.return_type, results)

    return types.UniTuple(pack, 2)(pack, tally), generate


@intrinsic
def complex_scale(_: Any, real: Any, imaginary: Any, tally: Any) -> Any:
    """The power of two that brings the larger part into [1, 2), and the updated tally."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shift, bias = _FRACTION_BITS[real.bits], _EXPONENT_BIAS[real.bits]
        mask = real.integers((2 * bias + 1) << shift)
        first, second = (builder.and_(_bits(builder, real, part), mask) for part in arguments[:2])
        larger = builder.select(builder.icmp_signed(">", first, second), first, second)
        scale = builder.sub(real.integers(2 * bias << shift), larger)
        results = (
            builder.bitcast(scale, arguments[0].type),
            _tallied(builder, real, arguments[2], larger),
        )
        return context.make_tuple(builder, signature.return_type, results)

    return types.UniTuple(real, 2)(real, imaginary, tally), generate


def _halves(builder: Any, vector: Any) -> list[Any]:
    half = vector.type.count // 2
    masks = (
        ir.Constant(ir.VectorType(ir.IntType(32), half), list(range(start, start + half)))
        for start in (0, half)
    )
    return [builder.shuffle_vector(vector, vector, mask) for mask in masks]


def _fold(builder: Any, vector: Any, combine: Any) -> Any:
    """Combine all lanes, halving the vector each time."""
    while vector.type.count > 1:
        vector = combine(*_halves(builder, vector))
    return builder.extract_element(vector, _FIRST)


@intrinsic
def lane_product(_: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = _fold(builder, arguments[0], builder.fmul)
        return context.cast(builder, product, pack.dtype, types.float64)

    return types.float64(pack), generate


@intrinsic
def complex_lane_product(_: Any, real: Any, imaginary: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, parts: Any) -> Any:
        def times(left: Any, right: Any) -> Any:
            return builder.fmul(left, right, flags=["contract"])

        while parts[0].type.count > 1:
            (a, c), (b, d) = (_halves(builder, part) for part in parts)
            parts = (
                builder.fsub(times(a, c), times(b, d), flags=["contract"]),
                builder.fadd(times(a, d), times(b, c), flags=["contract"]),
            )
        number = context.make_complex(builder, types.complex128)
        number.real, number.imag = (
            context.cast(builder, builder.extract_element(part, _FIRST), real.dtype, types.float64)
            for part in parts
        )
        return number._getvalue()

    return types.complex128(real, imaginary), generate


@intrinsic
def tally_total(_: Any, tally: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total = _fold(builder, _bits(builder, tally, arguments[0]), builder.add)
        return builder.sitofp(total, ir.DoubleType())

    return types.float64(tally), generate
