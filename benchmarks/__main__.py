"""Run the benchmarks named on the command line, or all of them."""

import os
import platform
import sys
import warnings
from importlib import import_module

import numpy as np

import fmra

PARTS = ("floors", "volumes", "sizes", "speed", "events", "rivals", "survey", "scaling")
PARTS += ("gigabytes",)

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"Unknown benchmark {', '.join(unknown)}; choose among: {', '.join(PARTS)}.")
warnings.simplefilter("ignore", fmra.RecoveryWarning)
print(
    f"fmra {fmra.__version__}, NumPy {np.__version__}, Python {platform.python_version()}, "
    f"{os.cpu_count()} cores"
)
for part in sys.argv[1:] or PARTS:
    import_module(f"benchmarks.{part}").run()
