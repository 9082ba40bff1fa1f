"""The projection. Start with ``base``; ``extras`` has our additions to the paper's method."""
