"""Published energies, as totals in Pauli units.

They are from VarBench (arXiv:2302.04919), but for the exact 10 × 10 torus, which is Sandvik's
quantum Monte Carlo (arXiv:2601.20189), and the XXZ ring, which is from the Bethe ansatz. The
first figure for J1-J2 on 10 × 10 sites is an extrapolation.
"""

# The exact ground energy, and the best variational one if we compare with it.
PUBLISHED = {
    "Heisenberg, open chain of 20": (-34.729893, None),
    "Ising at field 1, ring of 32": (-40.760032, None),
    "Ising at field 3, 6 x 6": (-115.2327073, None),
    "Heisenberg, 6 x 6": (-97.7575896, -97.7216),
    "Heisenberg, 10 x 10": (-268.6211, -268.560),
    "Heisenberg, triangular 4 x 4": (-34.222060, None),
    "Heisenberg, kagome 2 x 3": (-32.1931, None),
    "J1-J2 at 0.5, 4 x 6": (-50.1624, None),
    "J1-J2 at 0.5, 6 x 6": (-72.548590160286, -72.5472),
    "Heisenberg, triangular 6 x 6": (-80.693769, -80.3667),
    "J1-J2 at 0.5, 10 x 10": (-199.086, -199.052),
    "Heisenberg, kagome 4 x 4": (-84.23115, None),
    "XXZ at 1.5, ring of 100": (-209.38179979, None),
}
EXACT = {name: exact for name, (exact, _) in PUBLISHED.items()}
