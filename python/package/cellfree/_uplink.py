"""The uplink with maximum-ratio combining, as in the paper."""

from __future__ import annotations

from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays as arrays
from ._lists import on_lists
from ._network import Uplink, checked
from ._results import Design, Solution, marked
from ._stack import Run, run

Receivers = ArrayLike | Literal["optimal", "uniform", "nearly_optimal"]


def receivers_of(given: Receivers) -> dict[str, Receivers]:
    return {"receiver_rule" if isinstance(given, str) else "receivers": given}


def weights_of(given: Receivers | None) -> dict[str, Receivers | None]:
    return {"weight_rule" if isinstance(given, str) else "weights": given}


@on_lists
def maxmin(
    net: Uplink,
    *,
    tolerance: float = 1e-9,
    start: ArrayLike | None = None,
    max_iterations: int | None = None,
    **options: Unpack[Run],
) -> Solution:
    """The receivers and powers that maximize the least level, with bounds that prove it.

    Args:
        tolerance: The relative gap between the bounds, from 1e-12 to 0.5.
        start: (..., K) positive powers within the caps, such as those of a similar network.
        max_iterations: The most steps for a drop. Default: 100,000.
    """
    limits = {"tolerance": tolerance, "max_iterations": max_iterations}
    return Solution(**run("maxmin", checked(net), options, start=start, **limits))


@on_lists
def baseline(net: Uplink, **options: Unpack[Run]) -> Solution:
    """Max-min powers under uniform receivers: the "optimal" labels of most training sets."""
    return Solution(**run("baseline", checked(net), options))


@on_lists
def least_powers(net: Uplink, targets: ArrayLike, **options: Unpack[Run]) -> Design:
    """The least powers, with their receivers, that meet the (..., K) linear SINR targets.

    Raises:
        Infeasible: With the factor by which the targets must shrink.
    """
    return Design(**run("least_powers", checked(net), options, targets=targets))


@on_lists
def sumrate(
    net: Uplink,
    *,
    floors: ArrayLike | None = None,
    start: ArrayLike | None = None,
    tolerance: float = 1e-6,
    max_iterations: int | None = None,
    **options: Unpack[Run],
) -> Design:
    """A local maximum of the sum of the rates times the priorities. It has no certificate.

    Args:
        floors: (..., K) linear SINRs that the users must reach. 0 is none.
        start: (..., K) positive powers within the caps. Default: full power, and max-min.
        tolerance: The slopes that are left, as a share of the sum.
        max_iterations: The most steps from each start. Default: 20,000.

    Raises:
        Infeasible: With the factor by which the floors must shrink.
    """
    limits = {"tolerance": tolerance, "max_iterations": max_iterations}
    return Design(**run("sumrate", checked(net), options, floors=floors, start=start, **limits))


@on_lists
def evaluate(
    net: Uplink, powers: ArrayLike, receivers: Receivers = "optimal", **options: Unpack[Run]
) -> Design:
    """The SINRs and rates of your own powers.

    Args:
        powers: (..., K) in units of the data SNR. Those above the caps give a `CapWarning`.
        receivers: "optimal" for these powers, "uniform" as in `baseline`, or (..., M, K) weights.
            "nearly_optimal" ones count only the users that share an AP with each user.
    """
    return Design(
        **run("evaluate", checked(net), options, powers=powers, **receivers_of(receivers))
    )


@on_lists
def optimize_pilots(net: Uplink, *, budget: int = 300, **options: Unpack[Run]) -> NDArray[np.int64]:
    """(..., K) pilot indices with a high max-min level, for `net.replace(pilots=...)`.

    The optimum is local, and never below that of the uplink's own pilots. Under errors="mark", a
    drop that failed has indices of -1, and the array is `Marked`.

    Args:
        budget: The work for each drop, in solves.
    """
    found = run("optimize_pilots", checked(net), options, budget=budget)
    return arrays.adopt(marked(found, "pilots", options.get("errors")), freeze=False)
