"""Run every benchmark, or those named, and print each beside its peer or limit."""

import importlib
import sys
from pathlib import Path

from harness import missed

# The tests' economies are the benchmarks' too.
sys.path.append(str(Path(__file__).parents[1] / "ak"))
GROUPS = ["functionals", "production", "startup", "sweep", "build"]

if unknown := set(sys.argv[1:]) - set(GROUPS):
    sys.exit(f"no benchmark is called {', '.join(unknown)}; choose from {', '.join(GROUPS)}")
for group in sys.argv[1:] or GROUPS:
    importlib.import_module(group).main()
print(f"\nMissed: {'; '.join(missed)}" if missed else "\nEvery target was met.")
