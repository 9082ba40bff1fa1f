"""Many trials over a grid of settings, on a laptop or a cluster."""
