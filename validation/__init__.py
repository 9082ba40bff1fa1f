"""Checks against exact results, the benchmark, and the paper's studies."""
