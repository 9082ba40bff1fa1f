"""Evolve-and-project and weighted variational Monte Carlo for spins on any lattice.

Each of the five main classes has a folder: ``ansatz``, ``hamiltonians``, ``weights``, ``samplers``
and ``projection``. Read each one's ``base``, and then ``vmc``. Plots are in ``weightedvmc.plots``.
"""

from . import fast_path as fast_path
from .ansatz.base import Ansatz, Kernels
from .ansatz.export import plain_rbm
from .ansatz.general_rbm import RBMAnsatz
from .ansatz.pair_product import PairProduct
from .dynamics.cooling import cool
from .dynamics.quench import evolve
from .exact import exact_energy
from .exact.closed_forms import bethe_energy
from .exact.diagonalization import exact_diagonalization, hamiltonian_matrix
from .exact.quspin import quspin_energy
from .hamiltonians.base import Hamiltonian, Operator
from .hamiltonians.couplings import CouplingHamiltonian
from .hamiltonians.heisenberg import Heisenberg
from .hamiltonians.models import J1J2, TransverseIsing
from .hamiltonians.rules import FlipRule
from .lattices.lattice import Lattice
from .lattices.spins import neighbour_correlation
from .measurement.energy import full_sum_energy, measure_energy
from .measurement.excess import measure_excess
from .measurement.lanczos import lanczos_step
from .measurement.means import measure
from .measurement.observables import full_sum_observables, measure_observables
from .measurement.overlaps import measure_entropy, measure_fidelity, measure_overlap
from .measurement.probability import measure_probability
from .measurement.spectrum import measure_spectrum
from .measurement.spurious_modes import find_spurious_mode
from .measurement.statistics import estimate_mean
from .measurement.tails import measure_tails
from .measurement.verification import verify_ansatz
from .projection.base import ProjectionStep
from .projection.moments import weighted_moments
from .samplers.base import Sampler, Samples
from .samplers.full_sum import FullSumSampler
from .samplers.mixture import MetropolisSampler
from .samplers.windows import window_pool
from .storage.checkpoint import load_checkpoint, save_checkpoint
from .storage.files import FileFormatError
from .storage.networks import load_ansatz, load_pool, save_ansatz, save_pool
from .studies.executors import dask_executor
from .studies.runner import make_grid, run_study
from .studies.scan import scan
from .support.checks import VMCWarning
from .support.schedules import Schedule
from .training.guard import DivergenceError
from .training.jobs import resume, train
from .training.loop import WeightedVMC
from .training.presets import preset
from .training.recipe import Recipe
from .training.sea import fermi_sea
from .version import __version__ as __version__
from .weights.base import Born, WeightFunction
from .weights.collective import CVWeight
from .weights.metadynamics import Metadynamics
from .weights.mixture import Mixture
from .weights.pools import FlatPool, UniformCV
from .weights.tempering import MixedTempering, Tempered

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
    "Kernels",
    "Lattice",
    "Metadynamics",
    "MetropolisSampler",
    "MixedTempering",
    "Mixture",
    "Operator",
    "PairProduct",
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
    "cool",
    "dask_executor",
    "estimate_mean",
    "evolve",
    "exact_diagonalization",
    "exact_energy",
    "fermi_sea",
    "find_spurious_mode",
    "full_sum_energy",
    "full_sum_observables",
    "hamiltonian_matrix",
    "lanczos_step",
    "load_ansatz",
    "load_checkpoint",
    "load_pool",
    "make_grid",
    "measure",
    "measure_energy",
    "measure_entropy",
    "measure_excess",
    "measure_fidelity",
    "measure_observables",
    "measure_overlap",
    "measure_probability",
    "measure_spectrum",
    "measure_tails",
    "neighbour_correlation",
    "plain_rbm",
    "preset",
    "quspin_energy",
    "resume",
    "run_study",
    "save_ansatz",
    "save_checkpoint",
    "save_pool",
    "scan",
    "train",
    "verify_ansatz",
    "weighted_moments",
    "window_pool",
]
