"""Ground energies beyond exact diagonalization here, as totals in Pauli units.

They are from VarBench (arXiv:2302.04919), but for the 10 × 10 torus, which is Sandvik's quantum
Monte Carlo (arXiv:2601.20189), and the XXZ ring, which is from the Bethe ansatz.
"""

HEISENBERG_TORI = {6: -97.7575896, 10: -268.6211}  # by the side
ISING_6X6 = -115.2327073  # at field 3
J1J2_6X6 = -72.548590160286  # at j2 = 0.5
XXZ_100 = -209.38179979  # at jz = 1.5
