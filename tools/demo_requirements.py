"""Print what `make demo` installs: the requirements of `.[ros]`, without MuJoCo and its viewer.

pip cannot leave one requirement out, so they are read from setup.py, without running it.
"""

import ast
from pathlib import Path

for node in ast.walk(ast.parse((Path(__file__).parents[1] / "setup.py").read_text())):
    ros = isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "ROS_WHEELS"
    if ros or (isinstance(node, ast.keyword) and node.arg == "install_requires"):
        requirements = ast.literal_eval(node.value)
        print(*(text for text in requirements if not text.startswith("mujoco")), sep="\n")
