"""Samplers. Start with ``base``; ``full_sum`` is exact, and ``metropolis`` is Monte Carlo."""
