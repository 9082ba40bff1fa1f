# SWEEP: delete this file. It is now metropolis.py.
import sys

from . import metropolis

sys.modules[__name__] = metropolis
