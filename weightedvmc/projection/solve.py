# SWEEP: delete this file. base.ridge_solver is the one solver, and has no twin.
from ..support.twins import has_twin
from . import base

ridge_solver = has_twin(base.ridge_solver)
