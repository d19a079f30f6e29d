"""Certified max-min power control and receiver design for cell-free massive MIMO.

M is the number of access points (APs), K that of the users, N that of an AP's antennas, and τ the
pilot length. Gains, SNRs, powers and SINRs are linear, rates are in bit/s/Hz with no pre-log
factor, and indices count from 0. A shape that starts with ``...`` may have the axes of a stack.

Every call that works on drops takes the keywords of `Run`, and raises `Error`. A function also
takes a list of uplinks of any sizes, and then returns a list. Each of its other arguments is then
one value for all, or a list with an entry for each.

>>> import cellfree as cf
>>> net = cf.Scenario(100, 40, pilot_length=20).realize(1, range(10))
>>> cf.maxmin(net).powers.shape
(10, 40)
"""

import importlib
from typing import TYPE_CHECKING

from . import _results
from ._beams import Beams
from ._channels import Channels
from ._combining import central, evaluate_central, evaluate_local, local
from ._energy import Consumption
from ._errors import (
    CapWarning,
    Error,
    Infeasible,
    Mistaken,
    NotConverged,
    ToleranceWarning,
)
from ._evaluate import evaluate, fractional_powers
from ._hardware import Hardware
from ._network import Uplink
from ._optimize import baseline, maxmin, optimize
from ._problems import Problem, Statistics
from ._radio import Quantizer, fronthaul_load, jakes, snr_from_power, uniform_quantizer
from ._results import (
    Bounds,
    CentralDesign,
    CombiningDesign,
    Design,
    DownlinkDesign,
    Layout,
    Marked,
    Optimum,
    PowerDesign,
    Precoding,
)
from ._rules import gain_share, greedy_pilots, pilots_and_clusters, strongest_aps
from ._sampler import Sampling
from ._scenario import Scenario
from ._search import Found, search
from ._sight import LineOfSight
from ._stack import Run, keep_samples
from ._uplink import estimate_variances, net_rates

__all__ = [
    "Beams",
    "Bounds",
    "CapWarning",
    "CentralDesign",
    "Channels",
    "CombiningDesign",
    "Consumption",
    "Design",
    "DownlinkDesign",
    "Error",
    "Found",
    "Hardware",
    "Infeasible",
    "Layout",
    "LineOfSight",
    "Marked",
    "Mistaken",
    "NotConverged",
    "Optimum",
    "PowerDesign",
    "Precoding",
    "Problem",
    "Quantizer",
    "Run",
    "Sampling",
    "Scenario",
    "Statistics",
    "ToleranceWarning",
    "Uplink",
    "baseline",
    "central",
    "estimate_variances",
    "evaluate",
    "evaluate_central",
    "evaluate_local",
    "fractional_powers",
    "fronthaul_load",
    "gain_share",
    "greedy_pilots",
    "jakes",
    "keep_samples",
    "local",
    "maxmin",
    "net_rates",
    "optimize",
    "pilots_and_clusters",
    "search",
    "snr_from_power",
    "strongest_aps",
    "uniform_quantizer",
]

if TYPE_CHECKING:
    from . import learn as learn
else:

    def __getattr__(name):
        """`learn` has a requirement of its own, so it is imported at its first use."""
        if name == "learn":
            return importlib.import_module("cellfree.learn")
        return _results.__getattr__(name)
