"""Correlated antennas, and MMSE combiners at the APs or at the centre."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from ._errors import Error
from ._lists import on_lists
from ._network import Uplink, checked
from ._results import CentralDesign, CombiningDesign, Optimum
from ._sampler import Central, Local, Sampling, Unplaced, split
from ._stack import aligned, run
from ._uplink import Receivers, weights_of


@on_lists
def local(
    net: Uplink, combiner: Local | Unplaced = "local_mmse", **options: Unpack[Sampling]
) -> Optimum:
    """Max-min weights and powers for a combiner at each AP, which is remade for those powers.

    For an MMSE combiner, the bounds hold for its samples and the returned combiners only.

    Args:
        combiner: "maximum_ratio", "zero_forcing", "protective_zero_forcing", "local_mmse" or
            "local_partial_mmse". As this call's name says the place, "local_" may be left out.
        options: correlation, line_of_sight, hardware, null_share, nulled, samples, seed and
            drops, as in `Sampling`.
    """
    return _solve("local", checked(net), combiner, options)


@on_lists
def central(
    net: Uplink, combiner: Central | Unplaced = "central_mmse", **options: Unpack[Sampling]
) -> Optimum:
    """Max-min powers for a combiner over all antennas of a user's APs.

    Args:
        combiner: "central_mmse", whose bounds hold over all combiners for its samples. Or
            "central_partial_mmse", whose bounds hold for its samples and the returned combiners.
            As this call's name says the place, "central_" may be left out.
        options: correlation, line_of_sight, samples, seed and drops, as in `Sampling`.
    """
    return _solve("central", checked(net), combiner, options)


def _solve(place: str, net: Uplink, combiner: str, options: Sampling) -> Optimum:
    running, given = split(options)
    found = run(place, net, running, combiner=combiner, **given)
    if "nulled" in given:
        given["nulled"] = aligned(place, "nulled", given["nulled"], net)
    name = f"{place}_{combiner}" if combiner in ("mmse", "partial_mmse") else combiner
    return Optimum._of(found | described(given | {"combiner": name}, found))


def described(given: dict[str, Any], found: dict[str, Any]) -> dict[str, Any]:
    """The fields by which an optimum with these results says what its combiner is."""
    fields = {"combiner": given.get("combiner")}
    if given.get("null_share") is not None:
        fields["null_share"] = arrays.number("null_share", given["null_share"])
    if given.get("nulled") is not None:
        fields["nulled"] = np.broadcast_to(given["nulled"], found["weights"].shape).copy()
    return fields


@on_lists
def evaluate_local(
    net: Uplink,
    powers: Optimum | ArrayLike,
    combiner: Local | Unplaced | None = None,
    *,
    weights: Receivers | None = None,
    combiner_powers: ArrayLike | None = None,
    within_caps: bool = False,
    **options: Unpack[Sampling],
) -> CombiningDesign:
    """The rates of an optimum, or of your own powers, on new samples.

    An optimum's design delivers 1 to 4% less than its value, and the least rate on as many new
    samples is 0.5 to 1% below that. For what it delivers, score it on many more.

    Args:
        powers: (..., K), or an `Optimum`, which also brings its combiner, its weights and its
            combiner powers. It does not bring the channels, so give any `correlation`,
            `line_of_sight` and `hardware` again.
        combiner: As in `local`. Default: "local_mmse".
        weights: (..., M, K) complex weights, or a rule as in `evaluate`. Default: "optimal".
        combiner_powers: (..., K) the powers that the combiners are made for. Default: `powers`.
        within_caps: As in `evaluate`.
        options: Those of `Sampling`, but the default seed is 2**32.
    """
    running, given = split(options)
    given |= {"combiner": combiner, "combiner_powers": combiner_powers} | weights_of(weights)
    given = _design("local", powers, given)
    found = run("evaluate_local", checked(net), running, within_caps=within_caps, **given)
    return CombiningDesign._of(found)


@on_lists
def evaluate_central(
    net: Uplink,
    powers: Optimum | ArrayLike,
    combiner: Central | Unplaced | None = None,
    *,
    combiner_powers: ArrayLike | None = None,
    within_caps: bool = False,
    **options: Unpack[Sampling],
) -> CentralDesign:
    """The rates and the ergodic rates of an optimum, or of your own (..., K) powers.

    The arguments are as in `evaluate_local`, and the default combiner is "central_mmse".
    """
    running, given = split(options)
    given |= {"combiner": combiner, "combiner_powers": combiner_powers}
    given = _design("central", powers, given)
    found = run("evaluate_central", checked(net), running, within_caps=within_caps, **given)
    return CentralDesign._of(found)


def _design(place: str, powers: Optimum | ArrayLike, given: dict[str, Any]) -> dict[str, Any]:
    """The given arguments, with the powers or with all that an optimum brings."""
    given = {key: x for key, x in given.items() if x is not None}
    if not isinstance(powers, Optimum):
        return given | {"powers": powers}
    best, model = powers, f"a {place} combiner"
    own: dict[str, Any] = {x: best._part(x, 1, model) for x in ["powers", "combiner_powers"]}
    if place == "local":
        own["weights"] = best._part("weights", 2, model)
    elif best.weights is not None:
        raise Error("the optimum has weights, so it is a local combiner's: use evaluate_local")
    if best.nulled is not None:
        own["nulled"] = best._part("nulled", 2, model)
    own |= {x: getattr(best, x) for x in ["combiner", "null_share"] if getattr(best, x) is not None}
    if "combiner" not in own | given:
        raise Error("combiner is required: this optimum does not say which one it was made for")
    if str(given.get("combiner")).removeprefix(f"{place}_") == str(best.combiner).removeprefix(
        f"{place}_"
    ):
        given.pop("combiner")
    for key in given:
        if (name := key.replace("weight_rule", "weights")) in own:
            raise Error(f"{name} is given, but the optimum brings its own: leave it out")
    return given | own
