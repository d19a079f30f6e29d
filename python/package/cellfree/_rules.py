"""The rules for pilots and serving sets. Their results go to `Uplink`, or to its `replace`."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _shapes as shapes
from ._lists import on_lists
from ._network import Uplink, checked
from ._results import marked
from ._shapes import Argument
from ._stack import Run, run


def strongest_aps(
    gains: ArrayLike | Uplink, count: int, **options: Unpack[Run]
) -> NDArray[np.bool_]:
    """The (..., M, K) mask that serves each user by the `count` APs with its greatest gains.

    Args:
        gains: (..., M, K) linear gains, or an uplink, whose active users then count alone.
    """
    found = run("strongest_aps", None, options, **_gains(gains), count=count)
    return marked(found, "serving", options.get("errors"))


def gain_share(
    gains: ArrayLike | Uplink, share: float = 0.95, **options: Unpack[Run]
) -> NDArray[np.bool_]:
    """As `strongest_aps`, with the fewest APs that hold this share of a user's total gain."""
    found = run("gain_share", None, options, **_gains(gains), share=share)
    return marked(found, "serving", options.get("errors"))


def pilots_and_clusters(
    gains: ArrayLike | Uplink, pilot_length: int, **options: Unpack[Run]
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The (..., K) pilot indices and the (..., M, K) serving mask of the textbook's joint rule.

    Each user in turn takes the pilot that its strongest AP hears least, and is served by that AP.
    Every AP also serves its strongest user on each pilot. The gains are as in `strongest_aps`.
    """
    found = run("pilots_and_clusters", None, options, **_gains(gains), pilot_length=pilot_length)
    return _indices(found, options), marked(found, "serving", options.get("errors"))


@on_lists
def greedy_pilots(net: Uplink, **options: Unpack[Run]) -> NDArray[np.int64]:
    """(..., K) pilot indices by the greedy rule of Ngo et al., from the uplink's own indices.

    The worst user at full power moves to the pilot whose other users have the least total gain,
    until it has that pilot already.
    """
    return _indices(run("greedy_pilots", checked(net), options), options)


def _indices(found: dict[str, Any], options: Run) -> NDArray[np.int64]:
    return marked(found, "pilots", options.get("errors"))


def _gains(given: ArrayLike | Uplink) -> dict[str, Argument | None]:
    if not isinstance(given, Uplink):
        return {"gains": shapes.leading("gains", given, "APs, users")}
    gains = np.broadcast_to(given.gains, (*given.shape, given.aps, given.users))
    return {
        "gains": Argument(gains, 2),
        "active": None if given.active is None else Argument(given.active, 1),
    }
