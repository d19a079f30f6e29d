"""Certified max-min power control and receiver design for cell-free massive MIMO.

M is the number of access points (APs), K that of the users, N that of an AP's antennas, and τ the
pilot length. Gains, SNRs, powers and SINRs are linear, rates are in bit/s/Hz with no pre-log
factor, and indices count from 0. A shape that starts with ``...`` may have the axes of a stack.

Every call that works on drops takes the keywords of `Run`, and raises `Error`.

>>> import cellfree as cf
>>> net = cf.Scenario(100, 40, pilot_length=20).realize(1, range(10))
>>> cf.maxmin(net).powers.shape
(10, 40)
"""

from ._combining import central, evaluate_central, evaluate_local, local
from ._downlink import downlink, evaluate_downlink
from ._errors import CapWarning, Error, Infeasible, ShapeWarning, UnitsWarning
from ._network import Uplink
from ._results import (
    Bounds,
    CentralDesign,
    CombiningDesign,
    CombiningSolution,
    Design,
    DownlinkDesign,
    DownlinkSolution,
    Marked,
    Solution,
)
from ._scenario import Scenario
from ._stack import Run
from ._uplink import baseline, evaluate, least_powers, maxmin, optimize_pilots, sumrate

__all__ = [
    "Bounds",
    "CapWarning",
    "CentralDesign",
    "CombiningDesign",
    "CombiningSolution",
    "Design",
    "DownlinkDesign",
    "DownlinkSolution",
    "Error",
    "Infeasible",
    "Marked",
    "Run",
    "Scenario",
    "ShapeWarning",
    "Solution",
    "UnitsWarning",
    "Uplink",
    "baseline",
    "central",
    "downlink",
    "evaluate",
    "evaluate_central",
    "evaluate_downlink",
    "evaluate_local",
    "least_powers",
    "local",
    "maxmin",
    "optimize_pilots",
    "sumrate",
]
