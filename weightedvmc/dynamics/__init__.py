"""Real time, and finite temperature. ``integrator`` has the step that both take.

``quench`` has `evolve`, and ``protocol`` its H(t). ``purification`` leads to `cool` in ``cooling``.
"""
