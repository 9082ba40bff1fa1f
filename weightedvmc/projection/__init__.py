"""The projection. Start with ``base``; ``extras`` has what the paper does without."""
