"""From the options to a lattice, a model and a network. Each reader says what it understood."""

import contextlib
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..ansatz.base import Ansatz
from ..ansatz.foreign import is_foreign
from ..hamiltonians.base import Hamiltonian, Operator
from ..hamiltonians.couplings import CouplingHamiltonian
from ..hamiltonians.models import MODELS, named_model
from ..lattices.lattice import Lattice
from ..lattices.names import named_lattice
from ..measurement.verdict import Provenance
from ..storage.basis import best_reading
from ..storage.folder import RunFolder
from ..storage.networks import load_ansatz
from ..support.doubts import Doubt
from ..support.progress import say
from ..training.jobs import model_in, provenance_of


def couplings_of(options: Namespace) -> dict[str, float]:
    names = [*(coupling for _, coupling in MODELS.values()), "magnetization", "spin_flip"]
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def lattice_of(options: Namespace) -> Lattice | None:
    has_terms = options.hamiltonian or options.operator
    is_file = Path(options.lattice or "").is_file()
    if options.first_site is not None and not (has_terms or is_file):
        raise ValueError("--first-site is for a file of bonds or of terms")
    if options.spin_half and not has_terms:
        raise ValueError(
            "--spin-half is for a file of terms: the built-in models are in Pauli units"
        )
    if options.lattice is None:
        if options.open:
            raise ValueError("open boundaries need a --lattice, such as chain:40")
        return None
    if getattr(options, "sites", None) is not None:
        raise ValueError("give either --sites, which means a ring, or --lattice")
    lattice = named_lattice(options.lattice, options.open, options.first_site)
    if is_file:
        found = f"{lattice.n_sites} sites and {len(lattice.bonds)} bonds"
        if (weights := lattice.weights) is not None:
            found += f", with couplings from {weights.min():g} to {weights.max():g} in Pauli units"
        if lattice.crystal:
            found += f", which are those of {lattice}"
        say(f"read {options.lattice}: {found}")
    return lattice


def _units(options: Namespace) -> str:
    return "spin-1/2 units" if options.spin_half else "Pauli units"


def model_of(options: Namespace, sites: Lattice | int | None, **defaults: Any) -> Hamiltonian:
    """The model that the options name, on these sites: by default its file's, or a ring of 40."""
    couplings: dict[str, Any] = defaults | couplings_of(options)
    path = options.hamiltonian
    hamiltonian: Any
    if path is None:
        name = options.model or "heisenberg"
        hamiltonian = named_model(name, 40 if sites is None else sites, **couplings)
    elif options.model or couplings.keys() - {"magnetization", "spin_flip"}:
        raise ValueError("--hamiltonian is the whole model: leave out --model and its couplings")
    else:
        reading: Any = {"first_site": options.first_site, "pauli": not options.spin_half}
        hamiltonian = CouplingHamiltonian.from_file(path, sites, **reading, **couplings)
        terms = ", ".join(f"{len(rows)} {letters}" for letters, rows in hamiltonian.static)
        say(
            f"read {path}: {hamiltonian.n_sites} sites, and the terms {terms}, in {_units(options)}"
        )
    if path or Path(options.lattice or "").is_file():
        source = "" if options.lattice else " (guessed from the terms; --lattice names another)"
        say(
            f"working on {hamiltonian.lattice}{source}, with a symmetry group of order "
            f"{len(hamiltonian.symmetry)}"
        )
    return hamiltonian


def operator_of(options: Namespace, n_sites: int) -> Operator:
    first, pauli = options.first_site, not options.spin_half
    operator = Operator.from_file(options.operator, n_sites, first_site=first, pauli=pauli)
    say(f"read {options.operator} in {_units(options)}, with sites from {first or 0}: {operator}")
    return operator


def quench_of(options: Namespace) -> tuple[Hamiltonian, Any]:
    """The model of a quench, and its start."""
    sites, name = lattice_of(options) or options.sites, options.start
    if name not in (None, "x", "up", "neel") and name.strip("ud"):
        psi = load_ansatz(name)
        own = psi.space.sector.lattice if psi.space else psi.lattice
        return model_of(options, sites or own), psi
    hamiltonian = model_of(options, sites or (None if options.hamiltonian else 12))
    name = name or ("x" if hamiltonian.sector.is_whole else "neel")
    if name == "neel" and hamiltonian.lattice.sublattice is None:
        raise ValueError(
            f"{hamiltonian.lattice} has no Neel state: give a pattern, as --start uudd"
        )
    if name in ("x", "neel"):
        return hamiltonian, "x" if name == "x" else hamiltonian.lattice.sublattice
    pattern = [1] if name == "up" else [1 if letter == "u" else -1 for letter in name]
    if hamiltonian.n_sites % len(pattern):
        raise ValueError(f"the pattern {name} does not fill {hamiltonian.n_sites} sites evenly")
    return hamiltonian, pattern * (hamiltonian.n_sites // len(pattern))


def network_to_measure(options: Namespace) -> tuple[Hamiltonian | None, Ansatz, Provenance]:
    """The model, the network and its origin. For a mean, a trained network needs no model."""
    lattice = lattice_of(options)
    if options.space_group and lattice is None:
        raise ValueError("--space-group needs a --lattice")
    source = options.path, lattice, lattice.symmetry if lattice and options.space_group else None
    psi = load_ansatz(*source)
    is_named = options.model or options.hamiltonian or options.basis or options.up
    if options.command == "measure" and options.operator and psi.space and not is_named:
        return None, psi, Provenance()
    hamiltonian, provenance = _model_to_measure(options, psi, lattice)
    marshall, up = options.basis and options.basis == "marshall", options.up
    if is_foreign(psi):
        marshall, up = best_reading(psi, hamiltonian, marshall, up)
        basis = "marshall" if marshall else "physical"
        say(f"{options.path} names no basis, and is read as with --basis {basis} --up {up}")
    if up or options.basis:
        psi = load_ansatz(*source, hamiltonian=hamiltonian, marshall=marshall, up=up)
    return hamiltonian, psi, provenance


def _model_to_measure(
    options: Namespace, psi: Any, lattice: Lattice | None
) -> tuple[Hamiltonian, Provenance]:
    path, is_named = Path(options.path), bool(options.model or options.hamiltonian)
    folder = RunFolder(path.parent if path.name == "ansatz.npz" else path)
    is_run = folder.settings.exists()
    if is_run and not is_named:
        if couplings_of(options):
            raise ValueError(
                "this run records its own model: to measure under another, give --model too"
            )
        return model_in(folder), provenance_of(folder)

    # Only our own files name their lattice. Different lattices can share their translations.
    space = psi.space
    own = space.sector.lattice if space else psi.lattice
    is_known = path.suffix.lower() != ".wf" and not own.is_plain_ring
    is_conserved = options.model != "ising" and not options.hamiltonian
    total = space and is_conserved and space.sector.magnetization
    sites = lattice or (own if is_known else psi.n_sites)
    hamiltonian = model_of(options, sites, **({"magnetization": total} if total else {}))
    if not is_run:
        return hamiltonian, Provenance(model_assumed=not is_named and path.exists())
    provenance, trained = provenance_of(folder), folder.read_settings()["hamiltonian"]
    with contextlib.suppress(ValueError):  # a class of the user's own cannot be rebuilt
        trained = folder.stored("hamiltonian")
    lists = [getattr(each, "static", None) for each in (trained, hamiltonian)]
    if repr(trained) != repr(hamiltonian) or lists[0] != lists[1]:
        message = f"the network was trained for {trained}, and is measured under {hamiltonian}"
        doubt = Doubt(f"{message}. Leave out --model or --hamiltonian to use its own", "model")
        provenance = Provenance(None, (doubt, *provenance.warnings))
    return hamiltonian, provenance
