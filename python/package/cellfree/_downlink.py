"""The downlink: any precoder and any objective, with a power limit at each AP."""

from __future__ import annotations

from typing import Literal, Unpack

from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _energy
from ._beams import Beams, score
from ._energy import Consumption
from ._errors import Error
from ._lists import on_lists
from ._network import Uplink
from ._results import DownlinkDesign, DownlinkSolution
from ._stack import Run, run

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
    start: DownlinkSolution | None = None,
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
        start: The solution of similar beams, which saves steps. A stationary design is then one
            near it, and is not compared with others.

    Raises:
        Infeasible: With the factor by which the floors and targets must shrink.
    """
    if not isinstance(beams, Beams):
        raise TypeError(f"beams is of type {type(beams).__name__}, but it must be a cellfree.Beams")
    if not isinstance(start, DownlinkSolution | None):
        raise Error(f"start is {start!r:.80}, but it must be the result of a downlink's solve")
    parts = [] if start is None else ["amplitudes", "dual_powers", "prices", "value"]
    found = run(
        "optimize_downlink",
        beams,
        options,
        objective=objective,
        floors=floors,
        targets=targets,
        fixed_power=fixed_power,
        non_negative=non_negative,
        tolerance=tolerance,
        max_iterations=max_iterations,
        **{f"start_{name}": getattr(start, name) for name in parts},
        **_energy.arguments(consumption),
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
    start: DownlinkSolution | None = None,
    **options: Unpack[Run],
) -> DownlinkSolution:
    """`optimize_downlink` on conjugate beams: by default max-min, with bounds that prove it.

    The uplink's data SNR and caps play no part.

    Args:
        snr: (...) an AP's power of 1 over a user's noise, linear.
        max_power: (..., M) caps on the powers of the APs, in units of `snr`. At 0, it sleeps.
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
        start=start,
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
    if (amplitudes is None) == (eta is None):
        raise Error("either amplitudes or eta is required, and not both")
    design = {"amplitudes": amplitudes, "eta": eta}
    if isinstance(eta, str):
        design = {"rule": arrays.choice("eta", eta, ["equal"]) + "_eta"}
    beams = Beams.of(net, snr, max_power=max_power)
    return score(beams, None, options, within_caps=within_caps, **design)
