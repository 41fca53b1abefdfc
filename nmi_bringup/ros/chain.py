"""The four nodes of the control chain in one process, on one thread, for a small computer.

A block then passes from node to node by plain calls. In return the safety stage no longer
outlives the others: if any of them hangs, only the drive's own timeout lets go.
"""

import sys

from nmi_common.ros.running import run_node
from nmi_control.node import ControllerNode
from nmi_emg.node import AcquisitionNode
from nmi_hw.node import HardwareNode
from nmi_models.nodes.estimator import EstimatorNode

if __name__ == "__main__":
    sys.exit(run_node(AcquisitionNode, EstimatorNode, ControllerNode, HardwareNode))
