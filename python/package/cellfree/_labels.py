"""The labels of xarray and pandas. Axes are read by their names, and entries by their labels."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import Error

# What people call each axis, in the singular.
_WORDS = {
    "users": ["user", "ue", "terminal", "k", "j"],
    "beams": ["beam", "precoder", "combiner"],
    "APs": ["ap", "access_point", "bs", "base_station", "ru", "m", "l"],
    "antennas": ["antenna", "ant", "element", "n"],
    "τ": ["symbol", "tau"],
    "x and y": ["coordinate", "xy"],
    "samples": ["sample", "snapshot", "subcarrier", "time"],
    "drops or samples": ["realization", "realisation", "batch"],
    "drops": ["drop", "setup", "network", "sweep"],
}
# The kinds of axis that can stand in each place, the best first.
_FITS = {
    "users": ["users", "beams"],
    "beams": ["beams", "users"],
    "samples": ["samples", "drops or samples"],
}
_OF_A_STACK = (None, "drops", "drops or samples", "samples")
_AXES_OF_THE_STACK = "axes of the stack"

Order = tuple[str, str, tuple[Hashable, ...]]
"""An argument, some things such as "users", and their labels in it. Pickles hold these."""


class Labels(NamedTuple):
    """What an argument says about its own axes."""

    indexes: Sequence[tuple[str, Any]] = ()
    """For each of one drop's axes: its things, and its pandas index or None."""
    stack: Sequence[tuple[Hashable, Any]] = ()
    """For each axis of the stack: its name or None, and its index or None."""
    are_named: bool = False
    """Whether names have settled which axis is which."""


NO_LABELS = Labels()


def _kind(name: str, axis: Hashable) -> str | None:
    """What an axis of this name runs over. A second one of a kind may end in a letter or digit."""
    if axis is None:
        return None
    words = re.sub(r"[^a-z]+", "_", str(axis).lower()).strip("_")
    stems = {words, re.sub(r"_?(index|idx|id)$|_[a-z]$", "", words)}
    stems = {x.replace("_", "") for stem in stems for x in (stem, stem.removesuffix("s"))}
    for kind, known in _WORDS.items():
        if stems & {word.replace("_", "") for word in known}:
            return kind
    names = ", ".join(word for known in _WORDS.values() for word in known)
    raise Error(
        f"{name} has an axis named {axis!r}, but the known names are {names}: rename it, or pass "
        "np.asarray(x) to have it read by position"
    )


def _axes(given: Any) -> list[tuple[Hashable, Any]]:
    """The name and the index of each axis. Either may be None."""
    if hasattr(given, "dims") and hasattr(given, "indexes"):
        # xarray makes up such names for an array that has none.
        unnamed = [f"dim_{place}" for place in range(given.ndim)]
        return [(None if x in unnamed else x, given.indexes.get(x)) for x in given.dims]
    if hasattr(given, "axes") and hasattr(given, "iloc"):
        return [(index.name, index) for index in given.axes]
    return []


def is_labelled(given: Any) -> bool:
    return bool(_axes(given))


def arranged(name: str, given: Any, places: Sequence[str]) -> tuple[Any, Labels]:
    """The values with the stack's axes first, and then those of the things in these `places`.

    If every axis has a name, a place that none fits gets an axis of length 1.
    """
    if type(given) is np.ndarray or not (axes := _axes(given)):
        return given, NO_LABELS
    kinds, free = [_kind(name, axis) for axis, _ in axes], list(range(len(axes)))
    taken: dict[int, int] = {}
    # Beams go first, so that a second axis of users cannot take the place of the first.
    for wanted in ("beams", None, "unnamed"):
        for place, things in reversed(list(enumerate(places))):
            fits: Sequence[str | None] = _FITS.get(things, [things])
            if wanted is not None:
                fits = [None] if wanted == "unnamed" else [wanted] * (things == wanted)
            found = [axis for kind in fits for axis in reversed(free) if kinds[axis] == kind]
            if found and place not in taken:
                taken[place] = found[0]
                free.remove(found[0])
    for axis in free:
        if kinds[axis] not in _OF_A_STACK:
            own = "".join(f", {things}" for things in places)
            raise Error(f"{name} has an axis named {axes[axis][0]!r}, but its axes are (...{own})")
    values = np.transpose(np.asarray(given), free + [taken[place] for place in sorted(taken)])
    if None not in kinds:
        missing = [len(free) + place for place in range(len(places)) if place not in taken]
        values = np.expand_dims(values, missing)
    indexes = [
        (
            "users" if things == "beams" else things,
            axes[taken[place]][1] if place in taken else None,
        )
        for place, things in enumerate(places)
    ]
    return values, Labels(indexes, [axes[axis] for axis in free], any(kinds))


def aligned(
    name: str, array: NDArray[Any], labels: Labels, orders: list[Order], *, leads: bool
) -> NDArray[Any]:
    """The array in the known `orders`, to which it adds its own for things that have none yet.

    An argument that `leads` sets the problem's users and APs, and so may number them in any order.
    """
    own = len(labels.indexes)
    array, stack = _with_known_stack(name, array, own, labels.stack, orders)
    of_drops = [(f"drops along axis {i - len(stack)}", index) for i, index in enumerate(stack)]
    for axis, (things, index) in enumerate(reversed([*of_drops, *labels.indexes]), start=1):
        if index is None or len(index) < 2 or things in ("antennas", "τ", "x and y"):
            continue
        known = next((x for x in orders if x[1] == things), None)
        if known is None:
            known = (
                (name, things, tuple(index.tolist())) if leads else _unlabelled(name, things, index)
            )
            orders.append(known)
        if known[2] != tuple(index.tolist()):
            array = np.take(array, _places(name, index, known), axis=-axis)
    return array


def _unlabelled(name: str, things: str, index: Any) -> Order:
    """The order of things that have no labels yet. Users and APs go by their numbers."""
    labels = tuple(index.tolist())
    if index.dtype.kind not in "iuf" or index.is_monotonic_increasing:
        return name, things, labels
    if things in ("users", "APs") and set(labels) == set(range(len(labels))):
        return "the problem", things, tuple(range(len(labels)))
    raise Error(
        f"{name} labels its {things} {_some(labels)}, but the problem has no labels for them, so "
        "that has two readings. Sort it by its labels, or pass np.asarray(x) to keep its order"
    )


def _places(name: str, index: Any, known: Order) -> NDArray[np.intp]:
    other, things, labels = known
    if index.is_unique and len(index) == len(set(labels)):
        places: NDArray[np.intp] = index.get_indexer(list(labels))
        if (places >= 0).all():
            return places
    raise Error(
        f"{name} labels its {things} {_some(tuple(index.tolist()))}, but those of {other} are "
        f"{_some(labels)}: give it the same labels, or pass np.asarray(x) to have it read by "
        "position"
    )


def _with_known_stack(
    name: str,
    array: NDArray[Any],
    own: int,
    stack: Sequence[tuple[Hashable, Any]],
    orders: list[Order],
) -> tuple[NDArray[Any], list[Any]]:
    """The array with its stack's axes in the order of the known ones, and those axes' indexes."""
    names, indexes = tuple(axis for axis, _ in stack), [index for _, index in stack]
    known = next((x for x in orders if x[1] == _AXES_OF_THE_STACK), None)
    if not names or None in names:
        return array, indexes
    if known is None or set(names) > set(known[2]) and names[-len(known[2]) :] == known[2]:
        orders[:0] = [(name, _AXES_OF_THE_STACK, names)] * (len(names) > 1)
        return array, indexes
    if not set(names) <= set(known[2]):
        raise Error(f"{name} has a stack with the axes {names}, but {known[0]} has {known[2]}")
    array = array.reshape((1,) * (len(names) + own - array.ndim) + array.shape)
    order = [names.index(axis) for axis in known[2] if axis in names]
    missing = [place for place, axis in enumerate(known[2]) if axis not in names]
    array = np.expand_dims(np.moveaxis(array, order, range(len(order))), missing)
    return array, [dict(stack).get(axis) for axis in known[2]]


def picked(orders: Sequence[Order], stack: tuple[int, ...], index: tuple[Any, ...]) -> list[Order]:
    """The orders of some drops of a stack. Only a stack with one axis keeps its own labels."""
    kept = [x for x in orders if not x[1].startswith(("drops", _AXES_OF_THE_STACK))]
    for name, things, labels in orders:
        if things.startswith("drops") and stack == (len(labels),):
            places = np.arange(len(labels))[index]
            if np.ndim(places) == 1:
                kept.append((name, things, tuple(labels[place] for place in places)))
    return kept


def _some(labels: tuple[Hashable, ...]) -> str:
    return f"[{', '.join(map(repr, labels[:6]))}{', ...' * (len(labels) > 6)}]"
