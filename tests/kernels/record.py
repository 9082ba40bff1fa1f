"""After you change a formula and its kernel alike: `python -m tests.kernels.record`.

Until then that formula runs in NumPy. Afterwards, the tests here compare the two.
"""

import json

from weightedvmc.support.twins import TESTED, digest


def current():
    return {module: digest(module) for module in json.loads(TESTED.read_bytes())}


if __name__ == "__main__":
    TESTED.write_text(json.dumps(current(), indent=2) + "\n")
