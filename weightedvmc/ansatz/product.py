"""Wave functions compose: a product of factors is an ansatz. Write it as ``one * other``."""

import numpy as np

from ..support.arrays import Array
from .base import Ansatz


class Product(Ansatz):
    """ψ = Π factors. Their logs add up, and their parameters stand side by side.

    Beside real parameters, a complex one counts as two: its real and its imaginary part.
    """

    def __init__(self, *factors: Ansatz) -> None:
        if len(sizes := {factor.n_sites for factor in factors}) > 1:
            raise ValueError(f"the factors have {sorted(sizes)} sites: build all for one lattice")
        parts = [np.array(factor.parameters) * 1.0 for factor in factors]
        is_real = any(part.size and np.isrealobj(part) for part in parts)
        self._is_split = [is_real and np.iscomplexobj(part) for part in parts]
        parts = [
            part.astype(complex).view(float) if split else part
            for part, split in zip(parts, self._is_split, strict=True)
        ]
        self._families, self._ends = factors, np.cumsum([part.size for part in parts])
        self.n_sites, self.parameters = sizes.pop(), np.concatenate(parts)

    @property
    def factors(self) -> list[Ansatz]:
        """Each factor, with its share of the parameters."""
        shares = zip(
            self._families, np.split(self.parameters, self._ends[:-1]), self._is_split, strict=True
        )
        return [
            family.with_parameters(part.view(complex) if split else part)
            for family, part, split in shares
        ]

    def log_amplitude(self, spins: Array) -> Array:
        return np.sum([factor.log_amplitude(spins) for factor in self.factors], axis=0)

    def log_density(self, spins: Array) -> Array:
        return np.sum([factor.log_density(spins) for factor in self.factors], axis=0)

    def log_derivatives(self, spins: Array) -> Array:
        blocks = [factor.log_derivatives(spins) for factor in self.factors]
        return np.hstack(
            [
                np.kron(block, [1, 1j]) if split else block
                for block, split in zip(blocks, self._is_split, strict=True)
            ]
        )

    def __repr__(self) -> str:
        return " * ".join(map(repr, self._families))
