"""The labels of xarray and pandas. Arrays are read by position, and a contradiction is told."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from ._errors import ShapeWarning, warn

# What people call each axis, in the singular.
_WORDS = {
    "users": {"user", "ue", "terminal", "beam", "k"},
    "APs": {"ap", "accesspoint", "bs", "basestation", "ru", "m"},
    "antennas": {"antenna", "ant", "element"},
    # People use these words for both.
    "drops or samples": {"drop", "setup", "realization", "realisation", "batch", "sample"},
}
# The arguments that set a problem's users and APs.
_LEADING = {"gains", "mean", "coupling", "interference", "shares"}


Order = tuple[str, str, tuple[Hashable, ...]]
"""An argument, "users" or "APs", and the labels that it gives them. Pickles hold these."""


def _things(axis: object) -> str | None:
    word = re.sub(r"[^a-z]", "", str(axis).lower())
    word = re.sub(r"s?(index|idx|id)?$", "", word) if word not in _WORDS["APs"] else word
    return next((things for things, words in _WORDS.items() if word in words), None)


def _axes(given: Any) -> list[tuple[object, Any]]:
    """The name and the labels of each axis. Either may be None."""
    if hasattr(given, "dims") and hasattr(given, "indexes"):
        return [(axis, given.indexes.get(axis)) for axis in given.dims]
    if hasattr(given, "axes") and hasattr(given, "iloc"):
        return [(index.name, index) for index in given.axes]
    return []


def read(name: str, given: Any, expected: Sequence[str], *, is_column: bool = False) -> list[Order]:
    """The orders of an argument whose last axes are the `expected` ones. It checks their names."""
    axes, orders = _axes(given)[: -1 if is_column else None], []
    things = ["drops or samples"] * len(axes) + [_things(axis) or "" for axis in expected]
    for (axis, labels), wanted in zip(reversed(axes), reversed(things), strict=False):
        if wanted and _things(axis) not in (None, wanted):
            warn(
                f"{name} has the axes {tuple(axis for axis, _ in axes)}, but it is read by "
                f"position as (..., {', '.join(expected)}), so {axis!r} counts as its {wanted}: "
                "transpose it, or pass np.asarray(x) if that is meant",
                ShapeWarning,
            )
            return []
        if wanted in ("users", "APs") and labels is not None:
            orders.append((name, wanted, tuple(labels.tolist())))
    return orders


def compare(known: Iterable[Order], new: Iterable[Order]) -> list[Order]:
    """Warns where the same labels come in another order or for other things. Returns all orders."""
    orders = list(known)
    for order in sorted(new, key=lambda order: order[0] not in _LEADING):
        name, things, labels = order
        is_numbered = all(isinstance(label, int) for label in labels)
        rivals = [x for x in orders if x[1] == things or not is_numbered]
        if name not in _LEADING:
            # Users and APs without labels go by their numbers.
            rivals.append(("the problem", things, tuple(range(len(labels)))))
        other, theirs, first = next((x for x in rivals if set(x[2]) == set(labels)), order)
        if (theirs, first) != (things, labels):
            warn(
                f"{name} labels its {things} {_some(labels)}, but the {theirs} of {other} are "
                f"{_some(first)}. Arrays are read by position: reindex it, or pass np.asarray(x) "
                "if that is meant",
                ShapeWarning,
            )
        elif other == name:
            orders.append(order)
    return orders


def _some(labels: tuple[Hashable, ...]) -> str:
    return f"[{', '.join(map(repr, labels[:6]))}{', ...' * (len(labels) > 6)}]"
