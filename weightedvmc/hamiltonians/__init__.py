"""Hamiltonians. Start with ``base``; ``heisenberg`` has the paper's."""
