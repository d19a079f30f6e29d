"""One call for every model and every objective."""

from __future__ import annotations

from typing import Any, Literal, Unpack, get_args

from numpy.typing import ArrayLike

from . import _energy
from ._beams import Beams
from ._channels import Channels
from ._combining import described
from ._energy import Consumption
from ._errors import Error
from ._lists import on_lists
from ._network import Uplink, checked
from ._problems import Problem, Statistics
from ._results import Optimum
from ._stack import Run, run
from ._uplink import Receivers, receivers_of, weights_of

Model = Uplink | Statistics | Problem | Beams | Channels
_MODELS: tuple[type, ...] = get_args(Model)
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
    non_negative: bool = False,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    best_effort: bool = False,
    start: Optimum | ArrayLike | None = None,
    **options: Unpack[Run],
) -> Optimum:
    """The best design of an `Uplink`, `Statistics`, a `Problem`, `Beams` or `Channels`.

    With the priorities w and the total power P, of the users or of the APs, the `value` is:

        max_min              min SINR / w, not a rate     global, with `bounds`
        least_power          P, for the `targets`         global, with `bounds`
        product              Σ w ln SINR                  global under fixed receivers, or else
        sum_rate             Σ w log2(1 + SINR)           stationary, with a `residual`
        proportional_fair    Σ w ln log2(1 + SINR)        stationary, with a `residual`
        efficiency           sum rate / (fixed + P)       stationary, with a `residual`

    Args:
        floors: (..., K) linear SINRs that the users must reach, under any objective.
        targets: (..., K) the linear SINRs that least power is to reach.
        fixed_power: (...) in units of the SNR. Efficiency needs it, or else a `consumption`.
        consumption: For a downlink. It adds `bits_per_joule`, which efficiency then maximizes.
        receivers: For an uplink or statistics. By default they are "optimal", and are found with
            the powers. "uniform" ones stay fixed, like (..., M, K) weights, and like those that are
            "nearly_optimal" for full power.
        non_negative: For beams: allow no negative amplitude, as in the literature. Conjugate beams
            on uncorrelated antennas then return its η too. By default a third may be negative,
            which matters for labels.
        tolerance: From 1e-12 to 0.5. Default: a gap of 1e-9, or a residual of 1e-7. Where rounding
            prevents it, `meets_tolerance` is False, with a `ToleranceWarning`.
        max_iterations: The most steps of a solve. Default: 100,000, or 10,000 for a downlink.
        best_effort: Return the best design so far if the solver stops short of the tolerance, with
            a `meets_tolerance` of False. Use it to limit the steps on purpose.
        start: The optimum of a similar model, which saves steps, or an uplink's (..., K) powers. A
            stationary design is then one near it, and is not compared with others.

    Raises:
        Infeasible: With the factor by which the floors and targets must shrink.
        NotConverged: With the bounds or the residual, if the steps run out or stall.
    """
    kind = check_model(model)
    if receivers is not None and not isinstance(model, Uplink | Statistics):
        raise Error(f"receivers are given, but a {kind.__name__} has none to choose")
    given: dict[str, Any] = {
        "objective": objective,
        "floors": floors,
        "targets": targets,
        "fixed_power": fixed_power,
        "non_negative": non_negative,
        "tolerance": tolerance,
        "max_iterations": max_iterations,
        "best_effort": best_effort,
    }
    if isinstance(model, Beams):
        given |= _earlier(start, "amplitudes") | _energy.arguments(consumption)
        return Optimum._of(run("optimize_beams", model, options, **given))
    if isinstance(model, Channels):
        given |= _earlier(start, "precoders") | _energy.arguments(consumption)
        if start is not None:
            given["start_precoders"] = model._vectors("start.precoders", given["start_precoders"])
        return Optimum._of(run("optimize_channels", model, options, **given))
    if consumption is not None:
        raise Error("consumption is for a downlink: an uplink takes a fixed_power")
    given["start"] = _start(start)
    if isinstance(model, Uplink):
        found = run("optimize_uplink", model, options, **given, **receivers_of(model, receivers))
    elif isinstance(model, Statistics):
        found = run("optimize_statistics", model, options, **given, **weights_of(receivers))
        found |= described(vars(model), found)
    else:
        found = run("optimize_problem", model, options, **given)
    return Optimum._of(found)


@on_lists
def maxmin(
    net: Uplink,
    *,
    tolerance: float = 1e-9,
    start: Optimum | ArrayLike | None = None,
    max_iterations: int | None = None,
    best_effort: bool = False,
    **options: Unpack[Run],
) -> Optimum:
    """The paper's problem: the receivers and powers that maximize the least SINR / priority.

    The result has bounds that prove it. The keywords are those of `optimize`.
    """
    rule = {"tolerance": tolerance, "max_iterations": max_iterations, "best_effort": best_effort}
    return Optimum._of(run("optimize_uplink", checked(net), options, start=_start(start), **rule))


@on_lists
def baseline(net: Uplink, **options: Unpack[Run]) -> Optimum:
    """Max-min powers under uniform receivers: the "optimal" labels of most training sets."""
    return Optimum._of(run("optimize_uplink", checked(net), options, receiver_rule="uniform"))


def check_model(model: Model) -> type:
    """The class of a model. Anything else is refused."""
    for kind in _MODELS:
        if isinstance(model, kind):
            return kind
    raise TypeError(
        f"model is of type {type(model).__name__}, but it must be a cellfree.Uplink, "
        "Statistics, Problem, Beams or Channels"
    )


def _start(start: Optimum | ArrayLike | None) -> object:
    """The powers that an uplink starts from."""
    return start._part("powers", 1, "an uplink") if isinstance(start, Optimum) else start


def _earlier(start: object, design: str) -> dict[str, Any]:
    """The arguments of a downlink's start, which must have this kind of design."""
    if start is None:
        return {}
    if not isinstance(start, Optimum) or getattr(start, design, None) is None:
        raise Error(
            f"start is {start!r:.80}, but it must be the result of a downlink's solve, "
            f"with {design}"
        )
    return {f"start_{x}": getattr(start, x) for x in [design, "dual_powers", "prices", "value"]}
