"""Imperfect hardware, a limited fronthaul and channel aging."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from ._errors import Error, public
from ._labels import is_labelled


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Hardware:
    """What the APs, the users and the fronthaul do to the signals, for `hardware=`.

    `local`, `evaluate_local`, `Statistics.of`, `Beams.of` and `search` take it, for "maximum_ratio"
    in uncorrelated Rayleigh fading. Each argument may be one number, and its default is ideal. Bits
    are whole numbers from 1 to 64, for each real and imaginary part, and `np.inf` is no quantizer.

    Bounds are for the model, in which qualities and aging are exact and a quantizer's error is
    additive. With four antennas, real quantizers give an SINR that is on average up to 15% lower at
    one bit, 5% at two, and 1% at three. With one antenna, they are within 2.5% at one bit.

    Args:
        ap_quality: (..., M) the share of its power that an AP keeps free of distortion: 1 − EVM².
        user_quality: (..., K) that share for a user.
        aging: (..., K) the correlation of a user's channel between pilot and data: see `jakes`.
        adc_bits: (..., M) the bits of an AP's converters.
        raw_bits: (..., M) the bits with which an AP sends its antennas' pilots and data to the
            centre. The downlink refuses them.
        combined_bits: (..., M) in their place: those with which it sends the combined signal of
            each user that it serves.
    """

    ap_quality: ArrayLike = 1.0
    user_quality: ArrayLike = 1.0
    aging: ArrayLike = 1.0
    adc_bits: ArrayLike = np.inf
    raw_bits: ArrayLike = np.inf
    combined_bits: ArrayLike = np.inf

    def __post_init__(self) -> None:
        for field in fields(self):
            given = getattr(self, field.name)
            values = arrays.numbers(field.name, field.default if given is None else given)
            # Labels are read by the call that gets them.
            held = given.copy() if is_labelled(given) else arrays.frozen(values, np.float64)
            vars(self)[field.name] = held

    def __repr__(self) -> str:
        parts = [
            f"{name} of shape {np.shape(x)}" if np.ndim(x) else f"{name} = {x:g}"
            for name, x in vars(self).items()
            if np.any(np.asarray(x) != getattr(Hardware, name))
        ]
        return f"<Hardware: {', '.join(parts) or 'ideal'}>"


def arguments(given: Hardware | None) -> dict[str, Any]:
    """Hardware as the arguments of a native call."""
    if given is None:
        return {}
    if not isinstance(given, Hardware):
        raise Error(f"hardware is {given!r:.80}, but it must be a cellfree.Hardware")
    return dict(vars(given))
