"""The names and the keywords of the crate's own combiners and precoders."""

from __future__ import annotations

from typing import Any, Literal, cast

from numpy.typing import ArrayLike

from . import _hardware, _sight
from ._errors import Error
from ._hardware import Hardware
from ._network import is_none
from ._sight import LineOfSight
from ._stack import Run

Local = Literal[
    "maximum_ratio", "zero_forcing", "protective_zero_forcing", "local_mmse", "local_partial_mmse"
]
Central = Literal["central_mmse", "central_partial_mmse"]
Combiner = Local | Central
Precoder = Literal["conjugate"] | Combiner
# A call whose own name says where the combiner is takes these too.
Unplaced = Literal["mmse", "partial_mmse"]


class Sampling(Run, total=False):
    """The keywords of every call with one of the crate's combiners, beside those of `Run`.

    Attributes:
        correlation: Matrices or "none", as in `Uplink`. Default: the network's own.
        line_of_sight: For Rician fading. Default: none.
        hardware: Imperfect hardware, for maximum ratio on uncorrelated antennas. Default: ideal.
        null_share: Zero forcing, which needs uncorrelated Rayleigh fading, nulls an AP's strongest
            users until they hold this share of its gains, or it has N − 1 pilots. Default: 1.
        nulled: In place of a share: (..., M, K) mask of the users whose pilots each AP nulls.
        samples: The number for each drop. Default: 1,000. Maximum ratio and zero forcing are in
            closed form, and refuse samples and a seed.
        seed: With a drop's index, it names that drop's samples. Default: 0.
        drops: (...) those indices. Default: the places of the gains in their own stack, so a sweep
            on one network shares its samples.
    """

    correlation: ArrayLike | Literal["none"] | None
    line_of_sight: LineOfSight | None
    hardware: Hardware | None
    null_share: float | None
    nulled: ArrayLike | None
    samples: int | None
    seed: int
    drops: ArrayLike | None


def split(options: Sampling) -> tuple[Run, dict[str, Any]]:
    """The keywords of `Run`, and the others as the arguments of a native call."""
    keys = Sampling.__annotations__.keys() - Run.__annotations__.keys()
    given: dict[str, Any] = {key: x for key, x in options.items() if key in keys}
    if given.get("seed", 0) is None:
        raise Error(
            "seed is None, but samples are never random here: give a number, or leave it out"
        )
    if is_none(given.get("correlation")):
        given |= {"correlation": None, "uncorrelated": True}
    given |= _sight.arguments(given.pop("line_of_sight", None))
    given |= _hardware.arguments(given.pop("hardware", None))
    rest = {key: x for key, x in options.items() if key not in keys}
    return cast(Run, rest), {key: x for key, x in given.items() if x is not None}
