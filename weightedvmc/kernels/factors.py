"""Calls from the kernels to a further factor of ψ, which brings compiled functions of its own.

They are reached by their addresses, so that a new factor needs no new compilation of the walk.
A walker's row of ``fields`` holds the Jastrow field, an answer, some sites, and their memories.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types

from .compilation import helper, intrinsic
from .layout import Array

START, LOG_RATIO, MOVE = range(3)
FUNCTION, TABLE, ROWS, COLUMNS, MEMORY, SIZE, N_SITES, END = range(8)  # a row of ``others``


def listed(factors: Sequence[Any], n_sites: int) -> Array:
    """``others``, from each factor's `Kernels`. Their tables must be kept alive."""
    rows, end = [], 2 * n_sites + 2
    for table, size, *functions in factors:
        function = _entry(*functions, table.dtype.type).address
        start, end = end, end + size * table.itemsize // 8
        rows.append((function, table.ctypes.data, *table.shape, start, size, n_sites, end))
    return np.array(rows, dtype=np.int64).reshape(-1, END + 1)


@functools.cache
def jitted(function: Callable[..., Any]) -> Any:
    return function if numba.extending.is_jitted(function) else numba.njit(function)


@functools.cache
def _entry(start: Any, log_ratio: Any, move: Any, dtype: Any) -> Any:
    start, log_ratio, move = map(jitted, (start, log_ratio, move))

    @numba.cfunc("void(int64, int64, int64, int64, int64)")
    def entry(action: int, about_at: int, row_at: int, spins_at: int, count: int) -> None:
        about = numba.carray(_pointer(about_at), END + 1, np.int64)
        table = numba.carray(_pointer(about[TABLE]), (about[ROWS], about[COLUMNS]), dtype)
        memory = numba.carray(_pointer(row_at + 8 * about[MEMORY]), about[SIZE], dtype)
        spins = numba.carray(_pointer(spins_at), about[N_SITES], np.int8)
        answer = numba.carray(_pointer(row_at + 8 * len(spins)), 1, np.complex128)
        sites = numba.carray(_pointer(row_at + 8 * len(spins) + 16), count, np.int64)
        if action == START:
            answer[0] = start(table, memory, spins)
        elif action == LOG_RATIO:
            answer[0] = log_ratio(table, memory, spins, sites)
        else:
            move(table, memory, spins, sites)

    return entry


@intrinsic
def _pointer(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), generate


@intrinsic
def _call(_: Any, function: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [ir.IntType(64)] * 5)
        unpacked = [builder.extract_value(values[1], index) for index in range(5)]
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)

    return types.void(function, arguments), generate


@helper
def _address(array: Array, row: int) -> Any:
    return np.int64(array.ctypes.data) + row * array.strides[0]


@helper
def width(others: Array, n_sites: int) -> int:
    """That of ``fields``."""
    return others[-1, END] if len(others) else n_sites


@helper
def name_site(fields: Array, row: int, n_sites: int, index: int, site: int) -> None:
    fields[row, n_sites + 2 + index] = np.int64(site).view(np.float64)


@helper
def ask(
    others: Array, action: int, fields: Array, row: int, spins: Array, sample: int, count: int
) -> complex:
    """The sum of the factors' answers, about the first ``count`` sites that were named."""
    total, n_sites = 0j, spins.shape[1]
    for factor in range(len(others)):
        places = _address(others, factor), _address(fields, row), _address(spins, sample)
        _call(others[factor, FUNCTION], (np.int64(action), *places, np.int64(count)))
        total += complex(fields[row, n_sites], fields[row, n_sites + 1])
    return total
