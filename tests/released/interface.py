"""The public interface as plain data: names, arguments, commands and flags.

It reaches everything through public names, so it runs against any release.
"""

import argparse
import contextlib
import dataclasses
import inspect
import tempfile
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import weightedvmc as wv
from validation.__main__ import main as validation_main
from weightedvmc import plots
from weightedvmc.cli import main as command_main


def arguments(function):
    """[name, kind, default] for each argument. A default is None if there is none."""

    def shown(default):
        if default is inspect.Parameter.empty:
            return None
        return default.__name__ if inspect.isfunction(default) else repr(default)

    return [
        [parameter.name, parameter.kind.name, shown(parameter.default)]
        for parameter in inspect.signature(function).parameters.values()
    ]


def members(thing):
    """The public attributes of a class or an object, with the arguments of each method."""
    found = {}
    for name in dir(thing):
        if not name.startswith("_"):
            member = inspect.getattr_static(thing, name)
            is_method = inspect.isfunction(member) or isinstance(member, classmethod)
            found[name] = arguments(getattr(thing, name)) if is_method else None
    return found


def examples():
    """An object of each class that a program can make or be handed."""
    chain = wv.Heisenberg(6)
    small = {"iterations": 3, "measurement_samples": 4000}
    run = wv.train(chain, seed=0, alpha=2, **small)
    recipe = wv.preset("quick", chain, weight="metadynamics", alpha=2)
    vmc = recipe.build(chain, seed=0)
    record, samples, psi = vmc.step(), vmc.samples, vmc.psi
    observables = wv.full_sum_observables(chain, psi)
    trials = wv.make_grid(sites=[6], weights=["born"], alphas=[2], seeds=[0], **small)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as executor:
        study = wv.run_study(folder, trials, executor=executor)
    things = [
        *(chain, chain.sector, wv.J1J2(6), wv.TransverseIsing(6), wv.FlipRule(1, (0,), (1,))),
        wv.CouplingHamiltonian(4, [["z", [[1, i] for i in range(4)]]]),
        *(run, run.report, run.energy, run.energy.mode_search, run.report.tails, run.history),
        *(recipe, recipe.step_size, wv.preset("quick", wv.Heisenberg(100)).warm_up),
        *(vmc, vmc.guard, vmc.sampler, vmc.projection, record, samples, samples.bias, psi),
        *(recipe.weight, wv.MixedTempering(), wv.UniformCV(), wv.CVWeight(), wv.Tempered(0.5)),
        *(wv.FullSumSampler(chain), wv.exact_diagonalization(chain), observables, observables.zz),
        *(wv.weighted_moments(chain, psi, samples), wv.estimate_mean([1.0, 1.0]), trials[0], study),
        vmc.projection.update(psi, samples, chain.local_energy(psi, samples.spins)),
        wv.window_pool(chain, n_walkers=1, n_records=1, thinning=1, seed=0),
        *(chain.lattice, chain.symmetry, run.report.verdict, psi * psi, psi.factors[1]),
        wv.measure_probability(chain, psi, {}),
    ]
    return {public_name(type(thing)): thing for thing in things}


def public_name(kind):
    """A program takes any of our networks for an `RBMAnsatz`."""
    return "RBMAnsatz" if issubclass(kind, wv.RBMAnsatz) else kind.__name__


def is_public(kind):
    """Whether a program can name this class. `Pool` was in the first release's record."""
    return kind.__name__ in (*wv.__all__, "Pool") or not kind.__module__.startswith("weightedvmc")


def flags(main):
    """Each option of each command, from the parser that ``main`` builds."""
    with (
        mock.patch.object(
            argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
        ) as parse,
        contextlib.suppress(SystemExit),
    ):
        main([])

    def options(parser, prefix):
        for action in parser._actions:
            if action.nargs == argparse.PARSER:
                for command, inner in action.choices.items():
                    yield from options(inner, f"{command} ")
                continue
            for flag in action.option_strings or [action.dest]:
                choices = sorted(action.choices or [])
                yield prefix + flag, {"nargs": action.nargs, "choices": choices}

    return dict(options(parse.call_args.args[0], ""))


def interface():
    things = {name: getattr(wv, name) for name in wv.__all__}
    things |= {
        f"plots.{name}": value
        for name, value in vars(plots).items()
        if inspect.isfunction(value)
        and value.__module__.startswith(plots.__name__)
        and not name.startswith("_")
    }
    errors = {
        name: kind
        for name, kind in things.items()
        if inspect.isclass(kind) and issubclass(kind, BaseException)
    }
    objects = examples()
    return {
        "calls": {name: arguments(thing) for name, thing in things.items() if name not in errors},
        "bases": {
            name: sorted(base.__name__ for base in kind.__mro__ if is_public(base))
            for name, kind in things.items()
            if inspect.isclass(kind)
        },
        "members": {
            f"{label} {name}": members(thing)
            for label, group in (("class", things), ("object", objects))
            for name, thing in group.items()
            if label == "object" or (inspect.isclass(thing) and name not in errors)
        },
        "fields": {
            name: [field.name for field in dataclasses.fields(thing)]
            for name, thing in objects.items()
            if dataclasses.is_dataclass(thing)
        },
        "colours": sorted(plots.COLOURS),
        "result": list(objects["Report"].as_dict()),
        "columns": list(objects["Study"].rows[0]),
        "flags": {"weightedvmc": flags(command_main), "validation": flags(validation_main)},
    }
