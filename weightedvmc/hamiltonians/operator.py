"""SWEEP: this module is now part of ``base``, and the sweep deletes it."""

from operator import attrgetter

from .arithmetic import fits as fits
from .arithmetic import hermitian_parts as hermitian_parts
from .base import Connection as Connection
from .base import Operator as Operator
from .base import off_diagonal_sum as off_diagonal_sum
from .base import off_diagonal_sums as off_diagonal_sums
from .spaces import in_space as in_space

terms_of, operator_with = attrgetter("terms"), Operator.from_terms
