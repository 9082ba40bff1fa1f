"""Real time. ``protocol`` has H(t), ``integrator`` the step and its bound, ``quench`` the job."""
