"""Sums and products of operators. The functions of ``self`` are the methods of `Operator`."""

import functools
import numbers
from typing import Any

from ..lattices.lattice import joined
from ..support import checks
from ..support.arguments import replaced
from .terms import Sum, Terms, rotated, within


def add(self: Any, other: Any) -> Any:
    if isinstance(other, numbers.Complex):
        other = scale(self.from_terms(Terms({(): 1.0}), self.n_sites), other)
    if not hasattr(other, "term_table"):
        return NotImplemented
    return _result(Sum(physical_terms(self), physical_terms(other)), self, other)


def scale(self: Any, factor: Any) -> Any:
    if hasattr(factor, "term_table"):
        raise TypeError("multiply two operators with @, as in A @ B")
    if not isinstance(factor, numbers.Complex):
        return NotImplemented
    checks.number("the size of an operator's factor", abs(factor))
    return _result(physical_terms(self) * complex(factor), self)


def multiply(self: Any, other: Any) -> Any:
    if not hasattr(other, "term_table"):
        return NotImplemented
    left, right = physical_terms(self).elements.items(), physical_terms(other).elements.items()
    checks.memory("this product", 2000 * len(left) * len(right), "multiply fewer terms")
    return _plain(Terms.of((one + two, y * z) for one, y in left for two, z in right), self, other)


def power(self: Any, exponent: int) -> Any:
    factors = [self] * checks.integer("the power of an operator", exponent, 0, 64)
    return functools.reduce(multiply, factors, _plain(Terms({(): 1.0}), self))


def adjoint(self: Any) -> Any:
    """The Hermitian conjugate A†."""
    return _result(physical_terms(self).adjoint(), self)


def negate(self: Any) -> Any:
    return self * -1


def subtract(self: Any, other: Any) -> Any:
    return self + -other


def subtract_from(self: Any, other: Any) -> Any:
    return -self + other


def divide(self: Any, divisor: Any) -> Any:
    return self * (1 / divisor)


def physical_terms(operator: Any) -> Terms:
    """Its terms, with any sign rotation undone."""
    if not operator.is_all_terms:
        raise TypeError(
            f"{operator} computes its matrix elements in code of its own, which cannot be added or "
            "multiplied: write it as a CouplingHamiltonian, or put the further terms in its class"
        )
    return rotated(operator.terms, operator.space.turned) if operator.space else operator.terms


def hermitian_parts(operator: Any) -> list[tuple[complex, Any]]:
    """Its flips as B + iC, with B and C Hermitian: the pairs (1, B) and (i, C), if not zero."""
    flips = Terms(operator.terms.flips)
    if not flips.lacking_their_reverse():
        return [(1, operator)] if flips.elements else []
    halves = {unit: flips * (0.5 / unit) for unit in (1, 1j)}
    parts = {unit: Sum(half, half.adjoint()) for unit, half in halves.items()}
    return [(unit, _plain(part, operator)) for unit, part in parts.items() if part.elements]


def fits(operator: Any, n_sites: int) -> bool:
    return operator.n_sites == n_sites or (operator.fits_more_sites and operator.n_sites < n_sites)


def _plain(terms: Terms, *operands: Any) -> Any:
    sizes = [each.n_sites for each in operands]
    if not all(fits(each, max(sizes)) for each in operands):
        raise ValueError(f"the operators have {sizes[0]} and {sizes[1]} sites: use one lattice")
    return operands[0].from_terms(terms, max(sizes), all(x.fits_more_sites for x in operands))


def _result(terms: Terms, *operands: Any) -> Any:
    """A Hamiltonian if it is Hermitian and one of the operands is one. Otherwise an operator."""
    plain = _plain(terms, *operands)
    models = [each for each in operands if hasattr(each, "traits")]
    if not models or terms.lacking_their_reverse():
        return plain
    spaces = [model.space for model in models]
    named = {space.sector for space in spaces if space.is_sector_named}
    spin_flips = {model.traits.spin_flip for model in models} - {None}
    if len(set(map(str, named))) > 1 or len(spin_flips) > 1:
        raise ValueError(f"{models[0]} and {models[1]} are in different sectors: name only one")
    lattices = [space.sector.lattice for space in spaces if space.is_lattice_named]
    lattice = functools.reduce(joined, lattices) if lattices else None
    in_sector = any(space.sector.magnetization is not None for space in spaces)
    kept = next((sector for sector in named if within(terms, sector) is terms), None)
    can_turn = terms.flips_in_pairs and (lattice is None or lattice.sublattice is not None)
    result = models[0].class_of_sums(
        lattice or plain.n_sites,
        terms.as_lists(),
        zero_magnetization=in_sector and terms.conserves_magnetization,
        marshall=can_turn and any(space.turned for space in spaces),
        magnetization=kept and kept.magnetization,
        parity=kept and kept.parity,
    )
    is_kept = spin_flips and result.traits.treats_up_and_down_alike
    return replaced(result, spin_flip=spin_flips.pop()) if is_kept else result
