"""The graph's processes: started together, and ended in the order that is safe."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress

from nmi_bringup.graph import NodeSpec

_PATIENCE_S = 5.0


class Processes:
    """Runs each node as a child. Leaving the `with` block ramps torque out and ends them all."""

    def __init__(self, nodes: Sequence[NodeSpec], namespace: str) -> None:
        self.children: dict[str, subprocess.Popen[bytes]] = {}
        self._nodes = {node.name: node for node in nodes}
        self._namespace = namespace.strip("/")

    def __enter__(self) -> "Processes":
        for name in self._nodes:
            self.start(name)
        return self

    def __exit__(self, *_: object) -> None:
        self.end()

    def start(self, name: str) -> None:
        """Start one process. One that hosts several nodes is the child of each of their names."""
        child = subprocess.Popen(
            self._command(self._nodes[name]),
            # A node that finds itself orphaned ends too, in case this process is killed outright.
            env=os.environ | {"NMI_SUPERVISOR_PID": str(os.getpid())},
            stdin=subprocess.DEVNULL,
            start_new_session=True,  # no Ctrl-C from the terminal: only ours, in order
        )
        self.children |= dict.fromkeys(self._nodes[name].hosts or [name], child)

    def exited(self) -> dict[str, int]:
        """Return the exit status of each node that has ended."""
        codes = {name: child.poll() for name, child in self.children.items()}
        return {name: code for name, code in codes.items() if code is not None}

    def stopped(self) -> list[str]:
        """Return the nodes that are suspended, as by SIGSTOP."""
        look = os.WSTOPPED | os.WEXITED | os.WNOHANG | os.WNOWAIT
        living = {name: c.pid for name, c in self.children.items() if c.returncode is None}
        return [name for name, pid in living.items() if os.waitid(os.P_PID, pid, look)]

    def end(self) -> None:
        """End the hardware node first, while its drive still listens, and the recorder last."""
        middle = [name for name in self.children if name not in ("hardware", "recorder")]
        for names in (["hardware"], middle, ["recorder"]):
            children = [self.children[name] for name in names if name in self.children]
            for child in children:
                child.send_signal(signal.SIGTERM)
                child.send_signal(signal.SIGCONT)
            deadline_s = time.monotonic() + _PATIENCE_S
            for child in children:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(max(deadline_s - time.monotonic(), 0.0))
                child.kill()
                child.wait()

    def _command(self, node: NodeSpec) -> list[str]:
        command = [
            sys.executable,
            "-m",
            node.module,
            *node.hosts,
            "--ros-args",
            "-r",
            f"__ns:=/{self._namespace}",
        ]
        for name, value in node.parameters.items():
            # Values are read as YAML: quotes keep a path such as 1e3 text, and 1e-05 is no float.
            text = (
                f"{value:.9f}"
                if isinstance(value, float)
                else json.dumps(value, ensure_ascii=False)
            )
            command += ["-p", f"{name}:={text}"]
        return command
