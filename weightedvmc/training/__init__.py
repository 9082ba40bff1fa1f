"""Whole jobs.

``loop`` repeats the iteration under a ``guard``. A ``recipe`` holds every setting of a loop, and
``presets`` has three. ``starts``, ``stretching`` and ``pilots`` give the first network,
``budget`` fits a recipe to a time, and ``jobs`` has `train` and `resume`.
"""
