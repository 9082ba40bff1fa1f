"""Write api.md from the docstrings."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import weightedvmc as wv
from weightedvmc import (
    history,
    measurement,
    metadynamics,
    modes,
    observables,
    plots,
    projection,
    report,
    runs,
    statistics,
    tails,
)
from weightedvmc.exact.diagonalization import ExactState
from weightedvmc.spins import Sector
from weightedvmc.studies.summary import Study

RETURNED = [
    Sector,
    projection.Moments,
    projection.Update,
    history.History,
    history.Record,
    metadynamics.Bias,
    statistics.Estimate,
    measurement.Energy,
    modes.ModeSearch,
    observables.Observables,
    observables.Curve,
    tails.Tails,
    ExactState,
    report.Report,
    runs.Run,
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


def entry(thing) -> Iterator[str]:
    yield f"### {thing.__name__}\n\n`{thing.__name__}{signature(thing)}`\n\n{markdown(thing)}"
    for name, member in vars(thing).items() if inspect.isclass(thing) else ():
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
            value for name, value in vars(plots).items() if name.startswith("plot_")
        ],
        "Objects that these return": RETURNED,
    }
    parts = ["# API reference", "Made from the docstrings by `python docs/make_api.py`."]
    for title, things in sections.items():
        parts += [f"## {title}", *(part for thing in things for part in entry(thing))]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(reference(), encoding="utf-8")
