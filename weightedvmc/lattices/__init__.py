"""Sites, bonds, symmetries and sectors. Only this folder knows the shapes of the lattices."""
