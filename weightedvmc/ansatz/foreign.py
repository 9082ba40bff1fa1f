"""A network from a file that does not say in which basis it is."""

from collections.abc import Callable
from typing import Any

from .base import Ansatz


def as_foreign(psi: Any, check: Callable[[Ansatz, Any], None]) -> Any:
    """``check`` refuses a Hamiltonian whose basis is not ψ's. A copy of ψ is not foreign."""
    vars(psi)["_foreign"] = psi, check
    return psi


def is_foreign(psi: Ansatz) -> bool:
    return vars(psi).get("_foreign", [None])[0] is psi


def check_basis(psi: Ansatz, hamiltonian: Any) -> None:
    """Run the check of a foreign network, the first time that it is used with this Hamiltonian."""
    if is_foreign(psi) and vars(hamiltonian).get("_has_read") is not psi:
        vars(psi)["_foreign"][1](psi, hamiltonian)
        vars(hamiltonian)["_has_read"] = psi
