"""Real time. ``integrator`` has the step and its error bound, and ``quench`` the whole job."""
