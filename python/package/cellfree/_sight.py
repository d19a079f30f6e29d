"""Rician fading."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from ._errors import Error, public
from ._labels import arranged, is_labelled

Phase = Literal["fixed", "tracked", "unknown"]


@public
@dataclass(frozen=True, eq=False, repr=False)
class LineOfSight:
    """A line of sight for each link, for `line_of_sight=` wherever a correlation is taken.

    The gain β stays a link's whole gain, and the correlation is that of the scattered part:

        h = √(β κ / (κ + 1)) exp(iφ) steering + CN(0, β / (κ + 1) correlation)

    Args:
        factor: (..., M, K), or one number: the linear Rician factor κ, from 0 to infinity.
        steering: (..., M, K, N) vectors, each with a squared norm of N.
        phase: φ is "fixed" at 0, or is uniform in each block and "tracked" or "unknown". The
            estimates are MMSE, or linear MMSE for the last.
    """

    factor: ArrayLike
    steering: ArrayLike
    phase: Phase = "tracked"

    def __post_init__(self) -> None:
        arrays.choice("phase", self.phase, get_args(Phase))
        for name, dtype in [("steering", np.complex128), ("factor", np.float64)]:
            given = getattr(self, name)
            values = arrays.numbers(name, given, real=dtype is np.float64)
            # Labels are read by the call that gets them.
            vars(self)[name] = given.copy() if is_labelled(given) else arrays.frozen(values, dtype)

    def __repr__(self) -> str:
        return f"<LineOfSight: steering of shape {np.shape(self.steering)}, {self.phase} phase>"


def arguments(given: LineOfSight | None) -> dict[str, Any]:
    """A line of sight as the arguments of a native call."""
    if given is None:
        return {}
    if not isinstance(given, LineOfSight):
        raise Error(f"line_of_sight is {given!r:.80}, but it must be a cellfree.LineOfSight")
    factor = given.factor
    if np.ndim(factor) == 0:
        steering, _ = arranged("steering", given.steering, ["APs", "users", "antennas"])
        factor = np.broadcast_to(factor, np.shape(steering)[-3:-1])
    # The steering vectors are read first, as a single factor has taken their shape.
    return {"steering": given.steering, "factor": factor, "phase": given.phase}
