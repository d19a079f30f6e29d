"""The uplink with maximum-ratio combining, as in the paper."""

from __future__ import annotations

from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._lists import on_lists
from ._network import Uplink, checked
from ._results import Design, Solution, marked
from ._stack import Run, run

Receivers = ArrayLike | Literal["optimal", "uniform", "nearly_optimal"]


def receivers_of(net: Uplink, given: Receivers | None) -> dict[str, Receivers | None]:
    """Under a correlation, receivers are complex, and have a key of their own."""
    array = "receivers" if checked(net).correlation is None else "weights"
    return {"receiver_rule" if isinstance(given, str) else array: given}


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
    net: Uplink,
    powers: ArrayLike,
    receivers: Receivers = "optimal",
    *,
    within_caps: bool = False,
    allow_unserved: bool = False,
    **options: Unpack[Run],
) -> Design:
    """The SINRs and rates of your own powers.

    Args:
        powers: (..., K) in units of the data SNR.
        receivers: "optimal" for these powers, "uniform" as in `baseline`, or (..., M, K) weights.
            "nearly_optimal" ones count only the users that share an AP with each user.
        within_caps: First cut each power down to its cap. Otherwise that gives a `CapWarning`.
        allow_unserved: Give a user with no serving AP, or no weight on one, a rate of 0 in place of
            an error. Unlike a user that is not active, it still sends, and counts in `min_rate`.
    """
    design = {"powers": powers, "within_caps": within_caps, "allow_unserved": allow_unserved}
    return Design(
        **run("evaluate", checked(net), options, **design, **receivers_of(net, receivers))
    )


@on_lists
def fractional_powers(
    net: Uplink, exponent: float, receivers: Receivers = "optimal", **options: Unpack[Run]
) -> Design:
    """Powers that go as a user's total gain at its APs to an exponent, and their rates.

    Args:
        exponent: From −1 to 1. −0.5 favours the weak users, and 0 is full power.
        receivers: As in `evaluate`.
    """
    rule = {"exponent": exponent} | receivers_of(net, receivers)
    return Design(**run("fractional_powers", checked(net), options, **rule))


@on_lists
def net_rates(
    net: Uplink, rates: ArrayLike, coherence_length: int, **options: Unpack[Run]
) -> NDArray[np.float64]:
    """(..., K) rates times 1 − τ / `coherence_length`: the share of a block that carries data."""
    found = run("net_rates", checked(net), options, rates=rates, coherence_length=coherence_length)
    return marked(found, "rates", options.get("errors"))


@on_lists
def estimate_variances(net: Uplink, **options: Unpack[Run]) -> NDArray[np.float64]:
    """(..., M, K) the variances γ of the MMSE channel estimates, at one uncorrelated antenna."""
    found = run("estimate_variances", checked(net), options)
    return marked(found, "variances", options.get("errors"))
