"""One call for every model and every objective."""

from __future__ import annotations

from typing import Any, Literal, Unpack

from numpy.typing import ArrayLike

from . import _energy
from ._beams import Beams
from ._channels import Channels
from ._energy import Consumption
from ._errors import Error
from ._lists import on_lists
from ._network import Uplink
from ._problems import Problem, Statistics
from ._results import DownlinkSolution, Optimum
from ._stack import Run, run
from ._uplink import Receivers, receivers_of, weights_of

Model = Uplink | Statistics | Problem | Beams | Channels
Objective = Literal[
    "max_min", "least_power", "product", "sum_rate", "proportional_fair", "efficiency"
]


@on_lists
def optimize(
    model: Model,
    objective: Objective = "max_min",
    *,
    floors: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    fixed_power: ArrayLike | None = None,
    consumption: Consumption | None = None,
    receivers: Receivers | None = None,
    weights: Receivers | None = None,
    non_negative: bool = False,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    start: Optimum | DownlinkSolution | ArrayLike | None = None,
    **options: Unpack[Run],
) -> Optimum:
    """The best design of an `Uplink`, `Statistics`, a `Problem`, `Beams` or `Channels`.

    With the priorities w and the total power P, of the users or of the APs, the `value` is:

        max_min              min SINR / w                 global, with `bounds`
        least_power          P, for the `targets`         global, with `bounds`
        product              Σ w ln SINR                  global under fixed receivers, or else
        sum_rate             Σ w log2(1 + SINR)           stationary, with a `residual`
        proportional_fair    Σ w ln log2(1 + SINR)        the same
        efficiency           sum rate / (fixed + P)       the same

    Args:
        floors: (..., K) linear SINRs that the users must reach, under any objective.
        targets: (..., K) the same, which least power needs.
        fixed_power: (...) in units of the SNR. Efficiency needs it, or else a `consumption`.
        consumption: For a downlink. It adds `bits_per_joule`, which efficiency then maximizes.
        receivers: For an uplink or statistics. By default they are "optimal", and are found with
            the powers. "uniform" ones stay fixed, like (..., M, K) weights, and like those that are
            "nearly_optimal" for full power.
        weights: The name that `Statistics` has for its receivers.
        non_negative: For beams: allow no negative amplitude, as in the literature. Conjugate beams
            on uncorrelated antennas then return its η too. By default a third may be negative,
            which matters for labels.
        tolerance: From 1e-12 to 0.5. Default: a gap of 1e-9, or a residual of 1e-7. Where rounding
            prevents it, `meets_tolerance` is False, with a `ToleranceWarning`.
        max_iterations: The most steps of a solve. Default: 100,000, or 10,000 for a downlink.
        start: The optimum of a similar model, which saves steps, or an uplink's (..., K) powers. A
            stationary design is then one near it, and is not compared with others.

    Raises:
        Infeasible: With the factor by which the floors and targets must shrink.
    """
    if not isinstance(model, Model):
        raise TypeError(
            f"model is of type {type(model).__name__}, but it must be a cellfree.Uplink, "
            "Statistics, Problem, Beams or Channels"
        )
    if receivers is not None and weights is not None:
        raise Error("receivers and weights are both given, but they are the same: give one")
    fixed = weights if receivers is None else receivers
    if fixed is not None and not isinstance(model, Uplink | Statistics):
        raise Error(f"receivers are given, but a {type(model).__name__} has none to choose")
    given: dict[str, Any] = {
        "objective": objective,
        "floors": floors,
        "targets": targets,
        "fixed_power": fixed_power,
        "non_negative": non_negative,
        "tolerance": tolerance,
        "max_iterations": max_iterations,
    }
    if isinstance(model, Beams):
        given |= _earlier(start, "amplitudes") | _energy.arguments(consumption)
        return Optimum(**run("optimize_downlink", model, options, **given))
    if isinstance(model, Channels):
        given |= _earlier(start, "precoders") | _energy.arguments(consumption)
        if start is not None:
            given["start_precoders"] = model._vectors("start.precoders", given["start_precoders"])
        return Optimum(**run("optimize_channels", model, options, **given))
    if consumption is not None:
        raise Error("consumption is for a downlink: an uplink takes a fixed_power")
    given["start"] = getattr(start, "powers", start)
    if isinstance(model, Uplink):
        found = run("optimize_uplink", model, options, **given, **receivers_of(model, fixed))
    elif isinstance(model, Statistics):
        found = run("optimize_statistics", model, options, **given, **weights_of(fixed))
    else:
        found = run("optimize_problem", model, options, **given)
    return Optimum(**found)


def _earlier(start: object, design: str) -> dict[str, Any]:
    """A downlink's start, which has this design."""
    if start is None:
        return {}
    if not isinstance(start, Optimum | DownlinkSolution) or getattr(start, design, None) is None:
        raise Error(
            f"start is {start!r:.80}, but it must be the result of a downlink's solve, "
            f"with {design}"
        )
    return {f"start_{x}": getattr(start, x) for x in [design, "dual_powers", "prices", "value"]}
