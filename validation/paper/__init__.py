"""The tables and figures of the paper, at three scales."""
