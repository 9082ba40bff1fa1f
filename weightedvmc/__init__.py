"""Evolve-and-project and weighted variational Monte Carlo for spin chains.

Read the modules in this order: ``spins``, ``ansatz``, ``hamiltonian``, ``models``,
``weights``, ``samplers``, ``projection``, ``vmc``. Pictures are in ``weightedvmc.plots``.
"""

from .ansatz import Ansatz, RBMAnsatz
from .checks import VMCWarning
from .couplings import CouplingHamiltonian
from .exact import exact_energy
from .exact.closed_forms import bethe_energy
from .exact.diagonalization import exact_diagonalization, hamiltonian_matrix
from .exact.quspin import quspin_energy
from .guard import DivergenceError
from .hamiltonian import FlipRule, Hamiltonian
from .measurement import measure_energy
from .metadynamics import Metadynamics
from .models import J1J2, Heisenberg, TransverseIsing
from .modes import find_spurious_mode
from .observables import full_sum_energy, full_sum_observables, measure_observables
from .pools import FlatPool, UniformCV
from .presets import preset
from .projection import ProjectionStep, weighted_moments
from .recipes import Recipe
from .runs import resume, train
from .samplers import FullSumSampler, MetropolisSampler, Sampler, Samples
from .schedules import Schedule
from .spins import neighbour_correlation
from .statistics import estimate_mean
from .storage.checkpoint import load_checkpoint, save_checkpoint
from .storage.files import FileFormatError
from .storage.networks import load_ansatz, load_pool, save_ansatz, save_pool
from .studies.executors import dask_executor
from .studies.runner import make_grid, run_study
from .tails import measure_tails
from .version import __version__ as __version__
from .vmc import WeightedVMC
from .weights import Born, CVWeight, MixedTempering, Mixture, Tempered, WeightFunction
from .windows import window_pool

__all__ = [
    "J1J2",
    "Ansatz",
    "Born",
    "CVWeight",
    "CouplingHamiltonian",
    "DivergenceError",
    "FileFormatError",
    "FlatPool",
    "FlipRule",
    "FullSumSampler",
    "Hamiltonian",
    "Heisenberg",
    "Metadynamics",
    "MetropolisSampler",
    "MixedTempering",
    "Mixture",
    "ProjectionStep",
    "RBMAnsatz",
    "Recipe",
    "Sampler",
    "Samples",
    "Schedule",
    "Tempered",
    "TransverseIsing",
    "UniformCV",
    "VMCWarning",
    "WeightFunction",
    "WeightedVMC",
    "bethe_energy",
    "dask_executor",
    "estimate_mean",
    "exact_diagonalization",
    "exact_energy",
    "find_spurious_mode",
    "full_sum_energy",
    "full_sum_observables",
    "hamiltonian_matrix",
    "load_ansatz",
    "load_checkpoint",
    "load_pool",
    "make_grid",
    "measure_energy",
    "measure_observables",
    "measure_tails",
    "neighbour_correlation",
    "preset",
    "quspin_energy",
    "resume",
    "run_study",
    "save_ansatz",
    "save_checkpoint",
    "save_pool",
    "train",
    "weighted_moments",
    "window_pool",
]
