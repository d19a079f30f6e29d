"""The options of the crate's own combiners and precoders, which many calls have."""

from __future__ import annotations

from typing import Any, Literal

from . import _sight
from ._errors import Error
from ._network import is_none

Local = Literal[
    "maximum_ratio",
    "mmse",
    "partial_mmse",
    "zero_forcing",
    "protective_zero_forcing",
    "local_maximum_ratio",
    "local_mmse",
    "local_partial_mmse",
    "local_zero_forcing",
    "local_protective_zero_forcing",
]
Central = Literal["mmse", "partial_mmse", "central_mmse", "central_partial_mmse"]
Combiner = Local | Central
Precoder = Literal["conjugate"] | Combiner

_NAMES = (
    "combiner",
    "precoder",
    "null_share",
    "nulled",
    "combiner_powers",
    "samples",
    "seed",
    "drops",
)


def sampler(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those among the `locals()` of a call, for the native one."""
    if arguments["seed"] is None:
        raise Error(
            "seed is None, but samples are never random here: give a number, or leave it out"
        )
    given = {name: arguments[name] for name in _NAMES if arguments.get(name, ...) is not ...}
    correlation = arguments["correlation"]
    given |= {"uncorrelated": True} if is_none(correlation) else {"correlation": correlation}
    return given | _sight.arguments(arguments["line_of_sight"])
