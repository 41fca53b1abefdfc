"""Speed, each figure beside a baseline from the same run. Run with `make bench`."""

import sys
from pathlib import Path

# The simulated trials and the graph around a squat are the tests'.
sys.path.append(str(Path(__file__).parents[1] / "test/support"))
