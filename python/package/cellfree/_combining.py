"""Correlated antennas, and MMSE combiners at the APs or at the centre."""

from __future__ import annotations

from types import EllipsisType
from typing import Literal, Unpack

from numpy.typing import ArrayLike

from ._lists import on_lists
from ._network import Uplink, checked
from ._results import CentralDesign, CombiningDesign, CombiningSolution
from ._sampler import Central, Local, sampler
from ._sight import LineOfSight
from ._stack import Run, run
from ._uplink import Receivers, weights_of


@on_lists
def local(
    net: Uplink,
    combiner: Local = "mmse",
    *,
    correlation: ArrayLike | Literal["none"] | None = None,
    line_of_sight: LineOfSight | None = None,
    null_share: float | None = None,
    nulled: ArrayLike | None = None,
    samples: int | None = None,
    seed: int | EllipsisType = ...,
    drops: ArrayLike | None = None,
    **options: Unpack[Run],
) -> CombiningSolution:
    """Max-min weights and powers for a combiner at each AP, which is remade for those powers.

    For an MMSE combiner, the bounds hold for its samples and the returned combiners only.

    Args:
        combiner: "maximum_ratio", "mmse", "partial_mmse", "zero_forcing" or
            "protective_zero_forcing". Each may start with "local_".
        correlation: Matrices or "none", as in `Uplink`. Default: the network's own.
        line_of_sight: For Rician fading. Default: none.
        null_share: Zero forcing, which needs uncorrelated Rayleigh fading, nulls an AP's strongest
            users until they hold this share of its gains, or it has N − 1 pilots. Default: 1.
        nulled: In place of that: (..., M, K) mask of the users whose pilots each AP nulls.
        samples: For each drop. Default: 1,000. Maximum ratio and zero forcing are in closed form,
            and refuse them, like a seed.
        seed: With a drop's index, it names that drop's samples. Default: 0.
        drops: (...) those indices. Default: the places of the gains in their own stack, so a sweep
            on one network shares its samples.
    """
    return CombiningSolution(**run("local", checked(net), options, **sampler(locals())))


@on_lists
def central(
    net: Uplink,
    combiner: Central = "mmse",
    *,
    correlation: ArrayLike | Literal["none"] | None = None,
    line_of_sight: LineOfSight | None = None,
    samples: int | None = None,
    seed: int | EllipsisType = ...,
    drops: ArrayLike | None = None,
    **options: Unpack[Run],
) -> CombiningSolution:
    """Max-min powers for a combiner over all antennas of a user's APs. Arguments are as in `local`.

    The bounds hold for the samples only: over all combiners for "mmse", and for the returned ones
    for "partial_mmse".
    """
    return CombiningSolution(**run("central", checked(net), options, **sampler(locals())))


@on_lists
def evaluate_local(
    net: Uplink,
    powers: ArrayLike,
    combiner: Local = "mmse",
    *,
    weights: Receivers | None = None,
    within_caps: bool = False,
    combiner_powers: ArrayLike | None = None,
    correlation: ArrayLike | Literal["none"] | None = None,
    line_of_sight: LineOfSight | None = None,
    null_share: float | None = None,
    nulled: ArrayLike | None = None,
    samples: int | None = None,
    seed: int | EllipsisType = ...,
    drops: ArrayLike | None = None,
    **options: Unpack[Run],
) -> CombiningDesign:
    """The rates of your own (..., K) powers, on new samples.

    The other arguments are as in `local`, but the default seed is 2**32. A solution's design
    delivers 1 to 4% less than its value, and the least rate on as many new samples is 0.5 to 1%
    below that. For what it delivers, score it on many more.

    Args:
        weights: (..., M, K) complex weights, or a rule as in `evaluate`. Default: "optimal".
        within_caps: As in `evaluate`.
        combiner_powers: (..., K) the powers that the combiners are made for. Default: `powers`.
    """
    design = {"powers": powers, "within_caps": within_caps} | weights_of(weights)
    return CombiningDesign(
        **run("evaluate_local", checked(net), options, **design, **sampler(locals()))
    )


@on_lists
def evaluate_central(
    net: Uplink,
    powers: ArrayLike,
    combiner: Central = "mmse",
    *,
    within_caps: bool = False,
    combiner_powers: ArrayLike | None = None,
    correlation: ArrayLike | Literal["none"] | None = None,
    line_of_sight: LineOfSight | None = None,
    samples: int | None = None,
    seed: int | EllipsisType = ...,
    drops: ArrayLike | None = None,
    **options: Unpack[Run],
) -> CentralDesign:
    """The rates and ergodic rates of your own (..., K) powers. See `evaluate_local`."""
    design = {"powers": powers, "within_caps": within_caps}
    return CentralDesign(
        **run("evaluate_central", checked(net), options, **design, **sampler(locals()))
    )
