"""Two copies of a lattice, on which a thermal state is a wave function."""

from typing import Any

import numpy as np

from .lattice import Lattice


class TwoCopies(Lattice):
    """The sites of ``single``, and then their partners: site i has a bond to site N + i."""

    def __init__(self, single: Lattice, permutations: Any) -> None:
        self.single, n_sites = single, single.n_sites
        partners = np.arange(2 * n_sites).reshape(2, -1).T
        bonds = np.vstack([single.pairs, single.pairs + n_sites, partners])
        super().__init__(2 * n_sites, bonds, permutations=permutations)

    def _arguments(self) -> dict[str, Any]:
        return {"single": self.single, "permutations": self.point_group.generators}

    def __repr__(self) -> str:
        return f"TwoCopies({self.single})"
