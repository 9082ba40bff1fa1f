"""Whole jobs.

``loop`` repeats the iteration under a ``guard``. A ``recipe`` holds every setting, ``presets`` has
three, and ``budget`` fits one to a time. ``stages`` runs a loop through a recipe, from one of the
``starts``. A ``race`` chooses among symmetries (``pilots``) and sectors (``search``). ``jobs`` has
`train` and `resume`.
"""
