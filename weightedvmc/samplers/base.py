"""A sampler gives configurations with probabilities that represent ρ̃ ∝ μ|ψ|²."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian, check_scale
from ..hamiltonians.spaces import seen_by
from ..lattices.lattice import Lattice
from ..support.arrays import Array
from ..weights.base import Born, WeightFunction, check_weight
from ..weights.metadynamics import Bias


@dataclass(frozen=True, repr=False)
class Samples:
    """Configurations, and the probabilities with which to average over them.

    Attributes
    ----------
    spins
        ±1 as int8, with shape (n_samples, n_sites).
    probabilities
        They sum to one, and give averages under ρ̃.
    born_probabilities
        They give averages under |ψ|², such as the energy. None if these samples cannot.
    acceptance
        The fraction of proposals that moved a walker; 1 if there were none.
    bias
        The metadynamics bias that built up while these samples were drawn, if any.
    lattice
        The lattice over whose bonds s is taken. None means a ring.
    """

    spins: Array
    probabilities: Array
    born_probabilities: Array | None = None
    acceptance: float = 1.0
    bias: Bias | None = None
    lattice: Lattice | None = None

    def __repr__(self) -> str:
        return f"Samples({len(self.spins)} configurations of {self.spins.shape[1]} sites)"


class Sampler(ABC):
    """Draws from the ρ̃ of a weight (Born by default), in the sector of a Hamiltonian."""

    def __init__(self, hamiltonian: Hamiltonian, weight: WeightFunction | None = None) -> None:
        check_hamiltonian(hamiltonian)
        check_scale(hamiltonian)
        self.hamiltonian, self.sector = hamiltonian, hamiltonian.sector
        self.weight = Born() if weight is None else weight
        check_weight(self.weight)

    @abstractmethod
    def sample(self, psi: Ansatz) -> Samples:
        """Samples of ρ̃ for this wave function."""

    def sample_born(self, psi: Ansatz) -> Samples:
        """A few samples of |ψ|², to follow the energy when `sample` cannot give it."""
        raise NotImplementedError(
            f"{type(self).__name__} must give born_probabilities or sample_born"
        )

    def cost(self, iteration: int) -> float:
        """How long an iteration takes, in any unit. Only the progress bar reads it."""
        return 1.0

    def state(self) -> dict[str, Any]:
        """Everything that changes from call to call."""
        return {}

    def restore(self, state: dict[str, Any]) -> None:  # noqa: B027 (nothing to do by default)
        """Go back to a `state`."""

    def _follow(self, psi: Ansatz) -> None:
        """A network is zero outside its sector, so restrict the sampler to that sector."""
        seen = seen_by(self.hamiltonian, psi)
        if not seen.sector.is_like(self.sector):
            if not self.hamiltonian.sector.is_whole:
                raise ValueError(
                    f"the network was trained in {seen.sector}, and this sampler works in "
                    f"{self.sector}: build it for the network's own Hamiltonian"
                )
            self.sector = seen.sector
            self._start(seen)

    def _start(self, hamiltonian: Hamiltonian) -> None:  # noqa: B027 (only for `_follow`)
        """Start again in this Hamiltonian's sector."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.hamiltonian}, {self.weight})"
