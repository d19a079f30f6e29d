"""The downlink: any precoder and any objective, with a power limit at each AP."""

from __future__ import annotations

from typing import Literal, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _core
from . import _shapes as shapes
from ._beams import Beams, native, read_design, score
from ._energy import Consumption
from ._errors import Error, ToleranceWarning, warn
from ._lists import on_lists
from ._network import Uplink
from ._results import DownlinkDesign, DownlinkSolution
from ._stack import BOUNDS, Call, Field, Run

Objective = Literal["max_min", "least_power", "sum_rate", "proportional_fair", "efficiency"]


@on_lists
def optimize_downlink(
    beams: Beams,
    objective: Objective = "max_min",
    *,
    floors: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    fixed_power: ArrayLike | None = None,
    consumption: Consumption | None = None,
    non_negative: bool = False,
    tolerance: float | None = None,
    max_iterations: int = 10_000,
    **options: Unpack[Run],
) -> DownlinkSolution:
    """The best amplitudes on any beams. With the priorities w, the `value` of each objective is:

        max_min              min SINR / w                   global, with `bounds`
        least_power          Σ P, for the `targets`         global, with `bounds`
        sum_rate             Σ w log2(1 + SINR)             stationary, with a `residual`
        proportional_fair    Σ w ln log2(1 + SINR)          the same
        efficiency           sum rate / (fixed + Σ P)       the same

    Args:
        floors: (..., K) linear SINRs that the users must reach, under any objective.
        targets: (..., K) the same, which least power needs.
        fixed_power: (...) in units of the SNR. Efficiency needs it, or else a `consumption`.
        consumption: It adds `bits_per_joule`, which efficiency then maximizes.
        non_negative: Allow no negative amplitude, as in the literature. Conjugate beams then
            return its η too.
        tolerance: From 1e-12 to 0.5. Default: a gap of 1e-9, or a residual of 1e-7. Floors or
            targets within rounding of the greatest may miss it, with a `ToleranceWarning`.
        max_iterations: The most steps for a drop.

    Raises:
        Infeasible: With the factor by which the floors and targets must shrink.
    """
    if not isinstance(beams, Beams):
        raise TypeError(f"beams is of type {type(beams).__name__}, but it must be a cellfree.Beams")
    arrays.choice("objective", objective, get_args(Objective))
    if (targets is None) == (objective == "least_power"):
        raise Error(
            'targets is required with "least_power", and only there: the others take floors'
        )
    if (fixed_power is None) == (objective == "efficiency" and consumption is None):
        raise Error(
            '"efficiency" needs one of fixed_power and consumption, and only it takes the first'
        )

    call, more = Call(beams, options), {}
    for name, values in {"floors": floors, "targets": targets}.items():
        if values is not None:
            more[name] = shapes.vectors(name, values, beams.shape, beams.users, "users")
    if fixed_power is not None:
        more["fixed_power"] = shapes.scalars("fixed_power", fixed_power, beams.shape)
    fields, given, watts = read_design(call, beams, consumption, **more)
    fields |= {
        "value": Field(()),
        "prices": Field((beams.aps,)),
        "dual_powers": Field((beams.users,)),
        "meets_tolerance": Field((), np.bool_, False),
        "fallback_iterations": Field((), np.int64, 0),
    }
    fields |= BOUNDS if objective in ("max_min", "least_power") else {"residual": Field(())}
    non_negative = arrays.flag("non_negative", non_negative)
    if non_negative and beams.precoder == "conjugate":
        fields["eta"] = fields["amplitudes"]

    goal = objective, given.get("floors"), given.get("targets"), given.get("fixed_power")
    tolerance = None if tolerance is None else arrays.number("tolerance", tolerance)
    limits = tolerance, arrays.count("max_iterations", max_iterations)
    source, room = native(beams)
    found = call.run(
        _core.optimize_downlink, fields, room, source, goal, non_negative, limits, watts
    )
    missed = ~(found["meets_tolerance"] | found["failed"])
    if missed.any():
        where = f" in {missed.sum()} of {missed.size} drops" if missed.ndim else ""
        warn(
            "the floors or targets are so near the greatest that rounding keeps the "
            f"{'gap' if 'bounds' in found else 'residual'} above the tolerance{where}: see "
            "meets_tolerance, or lower them by 1e-6",
            ToleranceWarning,
        )
    return DownlinkSolution(**{"bounds": None} | found)


@on_lists
def downlink(
    net: Uplink,
    snr: ArrayLike,
    *,
    objective: Objective = "max_min",
    floors: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    fixed_power: ArrayLike | None = None,
    consumption: Consumption | None = None,
    max_power: ArrayLike = 1.0,
    non_negative: bool = False,
    tolerance: float | None = None,
    max_iterations: int = 10_000,
    **options: Unpack[Run],
) -> DownlinkSolution:
    """`optimize_downlink` on conjugate beams: by default max-min, with bounds that prove it.

    The uplink's data SNR and caps play no part.

    Args:
        snr: (...) an AP's power of 1 over a user's noise, linear.
        max_power: (..., M) caps on the powers of the APs, in units of `snr`.
    """
    return optimize_downlink(
        Beams.of(net, snr, max_power=max_power),
        objective,
        floors=floors,
        targets=targets,
        fixed_power=fixed_power,
        consumption=consumption,
        non_negative=non_negative,
        tolerance=tolerance,
        max_iterations=max_iterations,
        **options,
    )


@on_lists
def evaluate_downlink(
    net: Uplink,
    snr: ArrayLike,
    amplitudes: ArrayLike | None = None,
    *,
    eta: ArrayLike | Literal["equal"] | None = None,
    max_power: ArrayLike = 1.0,
    within_caps: bool = False,
    **options: Unpack[Run],
) -> DownlinkDesign:
    """`Beams.evaluate` on conjugate beams, which also takes η. The rest is as in `downlink`.

    Args:
        amplitudes: (..., M, K). The squares of a row add up to the AP's power.
        eta: (..., M, K) the literature's η = amplitude² / (N γ), in their place. "equal" is one η
            for each AP at its cap: the scheme without power control of Ngo et al.
        within_caps: First scale down each AP that is above its cap.
    """
    form, values = ("eta", eta) if amplitudes is None else ("amplitudes", amplitudes)
    if values is None or (amplitudes is not None and eta is not None):
        raise Error("either amplitudes or eta is required, and not both")
    if isinstance(eta, str):
        form, values = arrays.choice("eta", eta, ["equal"]) + "_eta", 0.0
    return score(Beams.of(net, snr, max_power=max_power), form, values, within_caps, None, options)
