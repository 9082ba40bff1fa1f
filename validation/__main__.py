"""Run the validation suite, or one of the longer commands. Each has its own --help."""

import importlib
import sys

from .suite.command import GROUPS as GROUPS

# Only the suite is installed with the package. The others run from a checkout.
COMMANDS = {
    "suite": "suite.command",
    "check": "checks.command",
    "paper": "paper.command",
    "benchmark": "benchmark.command",
    "netket": "netket_twin",
    "picture": "checks.picture",
}


def main(argv: list[str]) -> int:
    name, *rest = argv if argv and argv[0] in COMMANDS else ["suite", *argv]
    return int(importlib.import_module(f".{COMMANDS[name]}", __package__).main(rest) or 0)


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
