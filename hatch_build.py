"""Bundles the course and the validation suite, for `weightedvmc tutorials` and `validate`.

With WEIGHTEDVMC_STUDENT=1 in the environment, the solutions and the teacher's material stay out.
"""

import os
import tomllib
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Bundle(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # it finds them in the checkout
            return
        root = Path(self.root)
        listed = tomllib.loads((root / "tutorials/contents.toml").read_text(encoding="utf-8"))
        for_teachers = [] if os.environ.get("WEIGHTEDVMC_STUDENT") else listed["teachers"]
        course = ["contents.toml", *listed["students"], *for_teachers]
        paths = [root / "tutorials" / name for name in course]
        paths += [*root.glob("validation/__*__.py"), *root.glob("validation/suite/*.py")]
        folder = Path("weightedvmc/_bundled" if self.target_name == "wheel" else "")
        for path in paths:
            build_data["force_include"][str(path)] = str(folder / path.relative_to(root))
