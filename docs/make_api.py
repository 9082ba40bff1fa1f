"""Write api.md from the docstrings."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import weightedvmc as wv
from weightedvmc import plots
from weightedvmc.dynamics.motion import Motion
from weightedvmc.dynamics.thermodynamics import Thermodynamics
from weightedvmc.exact.diagonalization import ExactState
from weightedvmc.hamiltonians.applied import AppliedState, LanczosState
from weightedvmc.lattices.sector import Sector
from weightedvmc.measurement.energy import Energy
from weightedvmc.measurement.excess import Excess
from weightedvmc.measurement.history import History, Record
from weightedvmc.measurement.observables import Observables
from weightedvmc.measurement.probability import Probability
from weightedvmc.measurement.report import Report
from weightedvmc.measurement.spectrum import Spectrum
from weightedvmc.measurement.spurious_modes import ModeSearch
from weightedvmc.measurement.statistics import Measurement
from weightedvmc.measurement.tails import Tails
from weightedvmc.measurement.verdict import Verdict
from weightedvmc.projection.extras import Update
from weightedvmc.projection.moments import Moments
from weightedvmc.studies.scan import Scan
from weightedvmc.studies.summary import Study
from weightedvmc.training.jobs import Run
from weightedvmc.weights.metadynamics import Bias

RETURNED = [
    Sector,
    Moments,
    Update,
    History,
    Record,
    Bias,
    Energy,
    ModeSearch,
    Observables,
    Measurement,
    Excess,
    AppliedState,
    LanczosState,
    Spectrum,
    Probability,
    Tails,
    ExactState,
    Report,
    Verdict,
    Run,
    Scan,
    Motion,
    Thermodynamics,
    Study,
]


def signature(thing):
    """The arguments and their defaults, which read the same on every version of Python."""

    def shown(parameter):
        text = str(parameter.replace(annotation=parameter.empty))
        text = re.sub(r"<function (\w+) at \w+>", r"\1", text)
        return text if len(text) < 70 else f"{parameter.name}=..."

    if inspect.isclass(thing) and issubclass(thing, BaseException):
        return ""
    words, starred = [], False
    for parameter in inspect.signature(thing).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not starred:
            words.append("*")
            starred = True
        if parameter.name != "self":
            words.append(shown(parameter))
    return f"({', '.join(words)})"


def markdown(thing):
    """A numpydoc docstring, with its sections as lists."""
    text = inspect.getdoc(thing).replace("``", "`")
    summary, *sections = re.split(r"\n(\w+)\n-{4,}\n", text)
    parts = [summary.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        entries = re.findall(r"^(\S.*)\n((?:    .*\n?)+)", body, flags=re.MULTILINE)
        items = [f"- `{name}`: {' '.join(words.split())}" for name, words in entries]
        parts.append("\n".join([f"{title}:\n", *items]))
    return "\n\n".join(parts).replace("|", r"\|")


def members(kind):
    """A class's own, and those of its bases that have no entry themselves."""
    hidden = [
        base
        for base in kind.__bases__
        if base.__module__.startswith("weightedvmc") and base not in RETURNED
        if base.__name__ not in wv.__all__
    ]
    return {name: member for each in (*hidden, kind) for name, member in vars(each).items()}


def entry(thing) -> Iterator[str]:
    yield f"### {thing.__name__}\n\n`{thing.__name__}{signature(thing)}`\n\n{markdown(thing)}"
    for name, member in members(thing).items() if inspect.isclass(thing) else ():
        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
        if (
            not name.startswith("_")
            and (is_method or isinstance(member, property))
            and member.__doc__
        ):
            bound = getattr(thing, name)
            yield f"**`.{name}{signature(bound) if is_method else ''}`** {markdown(bound)}"


def reference() -> str:
    sections = {
        "`weightedvmc`": [getattr(wv, name) for name in sorted(wv.__all__, key=str.lower)],
        "`weightedvmc.plots`": [
            getattr(plots, name) for name in plots.__all__ if name.startswith("plot_")
        ],
        "Objects that these return": RETURNED,
    }
    parts = ["# API reference", "Made from the docstrings by `python docs/make_api.py`."]
    for title, things in sections.items():
        parts += [f"## {title}", *(part for thing in things for part in entry(thing))]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(reference(), encoding="utf-8")
