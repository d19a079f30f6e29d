"""The search of links, active APs and pilots."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays as arrays
from . import _energy
from ._energy import Consumption
from ._errors import Error, public
from ._lists import on_lists
from ._network import Uplink, checked
from ._optimize import Objective
from ._results import Real, _Result
from ._sampler import Combiner, Precoder, Sampling, split
from ._scoring import Score, scored
from ._shapes import two_readings
from ._stack import one_or_each, run

Choice = Literal["links", "aps", "pilots"]
PowerRule = Literal["optimal", "full", "equal_eta", "equal_powers", "fractional"]


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Found(_Result):
    """The best network that a search found. A better one may exist.

    Attributes:
        net: The network, as an `Uplink`. Solve it for the powers.
        serving: (..., M, K) its links.
        pilots: (..., K) its pilot indices. A drop that failed has indices of -1, and a user that is
            not active keeps its pilot.
        pilot_sequences: (..., τ, K) in their place, if it was given sequences.
        value: (...) the objective's value with the costs, which for max-min is a linear SINR. A
            `consumption` gives watts or bit/J.
        bound: (...) for max-min on maximum ratio or conjugate beams, with uncorrelated antennas:
            the level with all links. No choice of links or APs can exceed it under these pilots.
        fresh_value: (...) for MMSE, whose `value` is fitted to its samples: what the same design
            gives on as many new ones. Its SINRs there may miss the floors by their sampling error.
        converged: (...) whether it is a local optimum: no single move or exchange gains. It is
            False if the budget ended the search first, as it does by default on large networks, or
            if the solve of such a move failed.
        failed_solves: (...) the solves on the way that ended in an error, whose networks were
            passed over.
        failed: (...) the drops that failed, under errors="mark".
        errors: The errors of those drops, each with its `index`.
    """

    net: Uplink
    serving: NDArray[np.bool_]
    pilots: NDArray[np.int64] | None = None
    pilot_sequences: NDArray[np.complex128] | None = None
    value: Real
    bound: Real | None = None
    fresh_value: Real | None = None
    converged: NDArray[np.bool_] | None = None
    failed_solves: NDArray[np.int64]
    failed: NDArray[np.bool_]
    errors: list[Error]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # The first pickles have their sequences under this name.
        if np.iscomplexobj(state["pilots"]):
            vars(self).update(pilots=None, pilot_sequences=self.pilots)

    def __repr__(self) -> str:
        stack = f"a stack of shape {self._stack}, " if self._stack else ""
        cut = "the search ended at" if np.any(self.failed_solves) else "the budget ended at"
        ending = "a local optimum of" if np.all(self.converged) else cut
        value = "" if self._stack else f"{ending} {self.value:.6g}, "
        return f"<Found: {stack}{value}{len(self.errors)} failed; has {', '.join(self._given())}>"


@on_lists
def search(
    net: Uplink,
    vary: Choice | Sequence[Choice],
    *,
    users_per_ap: ArrayLike | None = None,
    aps_per_user: ArrayLike | None = None,
    active_aps: int | None = None,
    downlink_snr: ArrayLike | None = None,
    objective: Objective = "max_min",
    floors: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    fixed_power: ArrayLike | None = None,
    consumption: Consumption | None = None,
    ap_cost: ArrayLike | None = None,
    link_cost: ArrayLike | None = None,
    ap_costs: ArrayLike | None = None,
    link_costs: ArrayLike | None = None,
    powers: ArrayLike | PowerRule = "optimal",
    exponent: float | None = None,
    score: Score | None = None,
    ignore_pilot_names: bool = False,
    max_power: ArrayLike | None = None,
    non_negative: bool = False,
    receivers: Literal["optimal", "uniform"] = "optimal",
    combiner: Combiner | None = None,
    precoder: Precoder | None = None,
    combiner_powers: ArrayLike | None = None,
    budget: int | None = None,
    **options: Unpack[Sampling],
) -> Found:
    """Searches the "links", the active "aps", the "pilots", or a list of them, for any objective.

    A move is kept only if an exact solve proves it better, so the result is never worse than a
    `net` that keeps the limits. It is local: a better network may exist. A move starts or stops a
    link or an AP, or changes a pilot. An exchange does so for two at once.

    Args:
        vary: Under "links", any link with a gain may serve. Under "aps" alone, an AP keeps its own.
        users_per_ap: The most users that an AP may serve: one number, or (..., M). At 0, it sleeps.
        aps_per_user: The most APs that may serve a user: one number, or (..., K).
        active_aps: The most APs that may serve anyone.
        downlink_snr: (...) as `snr` in `Beams.of`, like `max_power`. None is the uplink, whose
            objectives count the users' powers.
        objective: As in `optimize`, like `floors`, `targets`, `fixed_power`, `non_negative` and
            `consumption`. With a consumption, least power minimizes watts, and its `asleep` and
            `links` are the costs.
        ap_cost: (...) for each active AP, in units of the SNR. Least power adds it, and efficiency
            counts it in its fixed power.
        link_cost: (...) the same for each link.
        ap_costs: (..., M) a cost for each AP, in place of `ap_cost`.
        link_costs: (..., M, K) one for each link, in place of `link_cost`.
        powers: "optimal" ones are solved for. The others are fixed: "full", "fractional" or
            (..., K) on the uplink, and "equal_eta", "equal_powers" or "fractional" on the downlink.
            Under "equal_eta", an AP has one η for all its users, as in Ngo et al. Under
            "equal_powers", it gives each of them the same power.
        exponent: That of fractional powers. Default: 0.5 for local beams, and else −0.5.
        score: Your own value: a function of one `Uplink` that returns a number to maximize, or
            −inf for a network that is not allowed. Its values steer the search, and its errors
            reach you as they are. It runs in the calling thread, and must not be random. It is the
            whole value, so an objective, a link, powers and receivers are refused beside it.
        ignore_pilot_names: Your statement that the score depends only on which users share a pilot,
            and not on the pilots' indices. Each such grouping is then scored once.
        receivers: Those of the uplink.
        combiner: For the uplink, as in `Statistics.of`. Default: maximum ratio.
        precoder: For the downlink, as in `Beams.of`, like `combiner_powers` and the keywords of
            `Sampling`.
        budget: The work for each drop, in solves. Default: the sum of 300 for the links, 400 for
            the APs and 300 for the pilots. Fixed powers get 20 times that, MMSE down to a tenth on
            large networks, and a score has no limit.

    Raises:
        Infeasible: If no network was found that meets the floors or targets.
    """
    names: list[Any] = (
        [vary] if isinstance(vary, str) or not np.iterable(vary) else list(vary) or [None]
    )
    choices = {f"vary_{arrays.choice('vary', name, get_args(Choice))}": True for name in names}
    _check_sweep("ap_cost", ap_cost, checked(net), "AP")
    _check_sweep("link_cost", link_cost, net, "link")
    running, sampling = split(options)
    limits = {"users_per_ap": users_per_ap, "aps_per_user": aps_per_user}
    given: dict[str, Any] = dict(
        **one_or_each(limits, *limits),
        active_aps=active_aps,
        downlink_snr=downlink_snr,
        objective=objective,
        floors=floors,
        targets=targets,
        fixed_power=fixed_power,
        ap_cost=ap_cost,
        link_cost=link_cost,
        ap_costs=ap_costs,
        link_costs=link_costs,
        exponent=exponent,
        ap_caps=max_power,
        non_negative=non_negative,
        receiver_rule=receivers,
        budget=budget,
        ignore_pilot_names=ignore_pilot_names,
        **{"power_rule" if isinstance(powers, str) else "powers": powers},
        combiner=combiner,
        precoder=precoder,
        combiner_powers=combiner_powers,
        **sampling,
        **choices,
        **_energy.arguments(consumption),
    )
    found = (
        run("search", net, running, **given)
        if score is None
        else scored(net, score, running, given)
    )
    name = "pilots" if "pilots" in found else "pilot_sequences"
    changes = {"serving": arrays.adopt(found["serving"])}
    if "vary_pilots" in choices:
        changes[name] = arrays.adopt(found[name])
        if net.pilots is not None and found["errors"]:
            changes[name] = arrays.adopt(np.where(found[name] < 0, net.pilots, found[name]))
    return Found(net=net.replace(**changes), **found)


def _check_sweep(name: str, cost: ArrayLike | None, net: Uplink, thing: str) -> None:
    """Refuses one cost for each drop, in an array that would also fit the APs or the links."""
    shape = (net.aps,) if thing == "AP" else (net.aps, net.users)
    costs = arrays.numbers(name, 0 if cost is None else cost)
    if costs.shape[-len(shape) :] != shape or math.prod(shape) == 1:
        return
    if costs.shape != net.shape or np.ptp(costs) > 0:
        sweep = f"{name}s=np.multiply.outer({name}, np.ones({shape}))"
        two_readings(
            name,
            costs.shape,
            f"one cost for each drop of a stack, with a search for each, say {sweep}",
            f"a cost for each {thing}, say {name}s=x[None]",
        )
