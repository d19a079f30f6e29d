"""The uplink with maximum-ratio combining, as in the paper."""

from __future__ import annotations

from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays as arrays
from . import _core
from . import _shapes as shapes
from ._arrays import Array
from ._errors import CapWarning, warn
from ._lists import on_lists
from ._network import Uplink, checked
from ._results import Design, Solution, marked
from ._stack import BOUNDS, Call, Field, Run


def _design(net: Uplink) -> dict[str, Field]:
    by_user = dict.fromkeys(["powers", "sinr", "rates"], Field((net.users,)))
    return by_user | {"receivers": Field((net.aps, net.users), by_user=True)}


def room_of(net: Uplink) -> int:
    """The numbers that the crate holds for one drop: M × K matrices, and mostly few K × K ones."""
    return net.users * (5 * net.aps + 4 * min(net.users, 2000))


def check_caps(powers: Array, caps: Array) -> None:
    """Warns of powers that are above their caps by more than the rounding of float32."""
    is_above = powers > caps * (1 + 2.0**-22)
    if is_above.any():
        index = tuple(int(i) for i in np.argwhere(is_above)[0])
        power, cap = (np.broadcast_to(x, is_above.shape)[index] for x in (powers, caps))
        warn(
            f"powers{list(index)} is {power}, above its max_power of {cap}, so the rates may be "
            "above the optimum: for a fair score, use np.minimum(powers, net.max_power)",
            CapWarning,
        )


@on_lists
def maxmin(net: Uplink, *, tolerance: float = 1e-9, **options: Unpack[Run]) -> Solution:
    """The receivers and powers that maximize the least level, with bounds that prove it.

    Args:
        tolerance: The relative gap between the bounds, from 1e-12 to 0.5.
    """
    call, tolerance = Call(checked(net), options), arrays.number("tolerance", tolerance)
    return Solution(**call.run(_core.maxmin, _design(net) | BOUNDS, room_of(net), net, tolerance))


@on_lists
def baseline(net: Uplink, **options: Unpack[Run]) -> Solution:
    """Max-min powers under uniform receivers: the "optimal" labels of most training sets."""
    call = Call(checked(net), options)
    return Solution(**call.run(_core.baseline, _design(net) | BOUNDS, room_of(net), net))


@on_lists
def least_powers(net: Uplink, targets: ArrayLike, **options: Unpack[Run]) -> Design:
    """The least powers, with their receivers, that meet the (..., K) linear SINR targets.

    Raises:
        Infeasible: With the factor by which the targets must shrink.
    """
    call = Call(checked(net), options)
    given = call.read(targets=shapes.vectors("targets", targets, net.shape, net.users, "users"))
    return Design(**call.run(_core.least_powers, _design(net), room_of(net), net, given["targets"]))


@on_lists
def sumrate(net: Uplink, **options: Unpack[Run]) -> Design:
    """A local maximum of the sum of the rates times the priorities. It has no certificate."""
    call = Call(checked(net), options)
    return Design(**call.run(_core.sumrate, _design(net), room_of(net), net))


@on_lists
def evaluate(
    net: Uplink,
    powers: ArrayLike,
    receivers: ArrayLike | Literal["optimal", "uniform"] = "optimal",
    **options: Unpack[Run],
) -> Design:
    """The SINRs and rates of your own powers.

    Args:
        powers: (..., K) in units of the data SNR. Those above the caps give a `CapWarning`.
        receivers: "optimal" for these powers, "uniform" as in `baseline`, or (..., M, K) weights.
    """
    call, weights, uniform = Call(checked(net), options), None, False
    if isinstance(receivers, str):
        uniform = arrays.choice("receivers", receivers, ["optimal", "uniform"]) == "uniform"
    else:
        weights = shapes.blocks(
            "receivers", receivers, net.shape, (net.aps, net.users), "APs × users"
        )
    given = call.read(
        powers=shapes.vectors("powers", powers, net.shape, net.users, "users"), receivers=weights
    )
    found = call.run(
        _core.evaluate,
        _design(net),
        room_of(net),
        net,
        given["powers"],
        given.get("receivers"),
        uniform,
    )
    check_caps(found["powers"], net.max_power)
    return Design(**found)


@on_lists
def optimize_pilots(net: Uplink, *, budget: int = 300, **options: Unpack[Run]) -> NDArray[np.int64]:
    """(..., K) pilot indices with a high max-min level, for `net.replace(pilots=...)`.

    The optimum is local, and never below that of the uplink's own pilots. Under errors="mark", a
    drop that failed has indices of -1, and the array is `Marked`.

    Args:
        budget: The work for each drop, in solves.
    """
    call, budget = Call(checked(net), options), arrays.count("budget", budget)
    fields = {"pilots": Field((net.users,), np.int64, -1)}
    found = call.run(_core.optimize_pilots, fields, 2 * room_of(net), net, budget)
    return arrays.adopt(marked(found, "pilots", options.get("errors")), freeze=False)
