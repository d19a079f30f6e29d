"""The uplink with maximum-ratio combining, as in the paper."""

from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays as arrays
from ._arrays import Shape, constants
from ._network import Uplink, by_link, inputs_of
from ._results import Design, Solution
from ._stack import Run, run


def _design(net: Uplink) -> dict[str, Shape]:
    users = (net.users,)
    return {"powers": users, "sinr": users, "rates": users, "receivers": (net.aps, net.users)}


def maxmin(net: Uplink, *, tolerance: float = 1e-9, **options: Unpack[Run]) -> Solution:
    """The receivers and powers that maximize the least level, with bounds that prove it.

    Args:
        tolerance: The relative gap between the bounds, from 1e-12 to 0.5.
    """
    inputs = inputs_of(net) | constants(tolerance=arrays.number("tolerance", tolerance))
    return Solution(**run("maxmin", inputs, _design(net) | {"bounds": (2,)}, options))


def baseline(net: Uplink, **options: Unpack[Run]) -> Solution:
    """Max-min powers under uniform receivers: the "optimal" labels of most training sets."""
    return Solution(**run("baseline", inputs_of(net), _design(net) | {"bounds": (2,)}, options))


def least_powers(net: Uplink, targets: ArrayLike, **options: Unpack[Run]) -> Design:
    """The least powers, with their receivers, that meet the (..., K) linear SINR targets.

    Raises:
        Infeasible: With the factor by which the targets must shrink.
    """
    inputs = inputs_of(net)
    inputs["targets"] = arrays.vectors("targets", targets, net.shape, net.users, "users"), 1
    return Design(**run("least_powers", inputs, _design(net), options))


def sumrate(net: Uplink, **options: Unpack[Run]) -> Design:
    """A local maximum of the sum of the rates times the priorities. It has no certificate."""
    return Design(**run("sumrate", inputs_of(net), _design(net), options))


def evaluate(
    net: Uplink,
    powers: ArrayLike,
    receivers: ArrayLike | Literal["optimal", "uniform"] = "optimal",
    **options: Unpack[Run],
) -> Design:
    """The SINRs and rates of your own powers.

    Args:
        powers: (..., K) in units of the data SNR. They may exceed the caps.
        receivers: "optimal" for these powers, "uniform" as in `baseline`, or (..., M, K) weights.
    """
    inputs, task = inputs_of(net), "evaluate"
    inputs["powers"] = arrays.vectors("powers", powers, net.shape, net.users, "users"), 1
    if isinstance(receivers, str):
        task += "_" + arrays.choice("receivers", receivers, ["optimal", "uniform"])
    else:
        inputs["receivers"] = by_link(net, "receivers", receivers)
    return Design(**run(task, inputs, _design(net), options))


def optimize_pilots(net: Uplink, *, budget: int = 300, **options: Unpack[Run]) -> NDArray[np.int64]:
    """(..., K) pilot indices with a high max-min level, for `net.replace(pilots=...)`.

    The optimum is local, and never below that of the uplink's own pilots. Under errors="mark", a
    drop that failed has indices of -1.

    Args:
        budget: The work for each drop, in solves.
    """
    inputs = inputs_of(net) | constants(budget=arrays.count("budget", budget))
    pilots = run("optimize_pilots", inputs, {"pilots": (net.users,)}, options)["pilots"]
    return np.array(np.nan_to_num(pilots, nan=-1), dtype=np.int64)
