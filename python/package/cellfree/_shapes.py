"""Which axes of an argument are the stack's, and which are one drop's.

NumPy's broadcasting and MATLAB's columns both work, so some shapes fit twice, and are then refused.
That depends on the stack of all other arguments, so such an argument carries a `doubt`.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _labels
from ._arrays import Array, Shape
from ._errors import Error
from ._labels import NO_LABELS, Labels, Order


class Argument(NamedTuple):
    """A clean array, whose last `axes` are those of one drop."""

    array: Array
    axes: int
    doubt: Callable[[Shape], None] | None = None
    """Given the others' stack, it refuses the argument if that leaves it two readings."""
    rank: int = 0
    """The number of the stack's axes that it came with."""
    column: str = ""
    """The argument's name, if it was a column of numbers for whole drops."""
    labels: Labels = NO_LABELS
    """The labels that it came with."""

    @property
    def stack(self) -> Shape:
        return self.array.shape[: self.array.ndim - self.axes]


def joined(stacks: Iterable[Shape]) -> Shape | None:
    """The shape that they broadcast to, if there is one."""
    distinct = set(stacks) - {()}
    try:
        return np.broadcast_shapes(*distinct) if len(distinct) != 1 else distinct.pop()
    except ValueError:
        return None


def settle(
    arguments: dict[str, Argument],
    stack: Shape = (),
    column: str = "",
    known: Sequence[Order] | None = None,
) -> tuple[dict[str, Array], Shape, list[Order]]:
    """The arguments in the order of their labels, their stack with `stack`, and all labels.

    `column` names an earlier argument that was read as MATLAB's column, which is in doubt again if
    one of these has a stack with two axes. `known` has the labels of the problem that they are for.
    Without it, the first argument sets the problem's users and APs.
    """
    if column and any(argument.rank > 1 for argument in arguments.values()):
        raise Error(
            f"{column} is a column, which has two readings. For MATLAB's, along the last axis of "
            "the stack, say x.ravel(). For NumPy's, along the axis before, give the gains the axes "
            "of the whole stack"
        )
    settled: dict[str, Array] = {}
    orders, stacks = list(known or ()), {}
    for name, (array, axes, _, _, _, labels) in arguments.items():
        if labels.indexes or labels.stack:
            leads = known is None and not settled
            array = _labels.aligned(name, array, labels, orders, leads=leads)
        settled[name] = array
        if array.ndim > axes:
            stacks[name] = array.shape[: array.ndim - axes]
    if stack or stacks:
        stack = _whole_stack(arguments, stack, stacks)
    return settled, stack, orders


def _whole_stack(arguments: dict[str, Argument], stack: Shape, stacks: dict[str, Shape]) -> Shape:
    """Joins the arguments' stacks to `stack`, and refuses any that then has two readings."""
    for name, argument in arguments.items():
        if argument.doubt and not argument.labels.are_named:
            others = joined([stack, *(own for key, own in stacks.items() if key != name)])
            if others is not None:
                argument.doubt(others)
    for name, own in stacks.items():
        both = joined([stack, own])
        if both is None:
            raise Error(
                f"{name} is a stack of shape {own}, which does not fit the others' "
                f"{stack}; a stack's own axes come first: see np.moveaxis"
            )
        stack = both
    return stack


def two_readings(name: str, shape: Shape, first: str, second: str) -> NoReturn:
    """Refuses an argument. Each reading comes with the way to write it."""
    error = Error(f"{name} has shape {shape}, which has two readings. For {first}. For {second}")
    error.argument = name
    raise error


def could_be_of_drops(vectors: Array, stack: Shape) -> bool:
    """Whether numbers for the users or the APs could as well be one for each drop of a stack."""
    return stack[-vectors.ndim :] == vectors.shape and _varies(vectors[..., None])


def _trimmed(array: Array, axes: int) -> Array:
    """The array without the leading axes of length 1 that MATLAB adds, down to this many axes."""
    while array.ndim > axes and array.shape[0] == 1:
        array = array[0, ...]
    return array


def _varies(column: Array) -> bool:
    return column.shape[-2] > 1 and bool((column != column[..., :1, :]).any())


def _column_doubt(name: str, column: Array) -> Callable[[Shape], None]:
    """The check of a column with a number for each drop, which NumPy could read as a sweep."""

    def doubt(others: Shape) -> None:
        crossed = joined([others, column.shape])
        is_rival = max(others, default=1) > 1 and joined([others, column.shape[:1]]) is not None
        if crossed and is_rival and _varies(column):
            two_readings(
                name,
                column.shape,
                f"MATLAB's column, one for each of {len(column)} drops, say x.ravel()",
                f"NumPy's sweep, a stack of shape {crossed}, say np.broadcast_to(x, {crossed})",
            )

    return doubt


def scalars(name: str, given: ArrayLike, stack: Shape) -> Argument:
    """A number for each drop."""
    given, labels = _labels.arranged(name, given, [])
    found = arrays.numbers(name, given)
    array = arrays.clean(_trimmed(found, len(stack)))
    if array.shape[1:] == (1,) and not labels.are_named:
        if stack in [(), array.shape[:1]]:
            column, labels = name * _varies(array), Labels(stack=labels.stack[:1])
            return Argument(array[:, 0], 0, _column_doubt(name, array), 0, column, labels)
        if stack == (1,):
            # Any later argument may have an entry for each row.
            _column_doubt(name, array)(array.shape[:1])
    return Argument(array, 0, rank=found.ndim, labels=labels)


def drop_indices(given: ArrayLike) -> Argument:
    """The index of each drop, which names its random draws."""
    array = arrays.labels("drops", given)
    doubt = _column_doubt("drops", array)
    is_column = array.shape[1:] == (1,)
    return Argument(
        array, 0, (lambda x: doubt(x) if len(x) == 1 else None) if is_column else None, array.ndim
    )


def vectors(
    name: str,
    given: ArrayLike | None,
    stack: Shape,
    size: int,
    things: str,
    dtype: type = np.float64,
) -> Argument:
    """A number for each of some users or APs in each drop, or one for all of them."""
    given, labels = _labels.arranged(name, given, [things])
    found = arrays.clean(arrays.numbers(name, given, real=dtype is not np.complex128), dtype)
    is_column = found.shape == (size, 1) and size > 1 and not labels.are_named
    if is_column and labels.stack:
        labels = Labels([(things, labels.stack[0][1])])
    array = found[:, 0] if is_column else _trimmed(found, len(stack) + 1)
    array = array if array.ndim else array[None]
    if array.shape[-1] not in (1, size):
        habit = "; for one in each drop, add an axis: x[..., None]" if array.shape == stack else ""
        if array.shape[0] == size:
            habit += f"; for MATLAB's {things} × drops, use x.T"
        raise Error(
            f"{name} has shape {array.shape}, but its last axis needs one entry for each of the "
            f"{size} {things}{habit}"
        )

    def doubt(others: Shape) -> None:
        if found.shape[-1] == size:
            is_rival, spellings = could_be_of_drops(found, others), ("x[None]", "x[..., None]")
        else:
            # MATLAB's columns, whose rows NumPy would take for drops.
            has_drops = math.prod(others) > 1 and joined([others, (size,)]) is not None
            is_rival = has_drops if is_column else joined([others, found.shape[:-2]]) is not None
            is_rival &= found.shape[-2:] == (size, 1) and _varies(found)
            spellings = ("x.T" if is_column else "x[..., 0]", "x")
        if is_rival:
            two_readings(
                name,
                found.shape,
                f"one for each of the {things}, say {spellings[0]}",
                f"one for each drop, say np.repeat({spellings[1]}, {size}, -1)",
            )

    # No drop can have one pilot, one position or one flag for all its users.
    is_in_doubt = found.ndim > 0 and size > 1 and dtype is np.float64
    if array.shape[-1] != size:
        array = np.broadcast_to(array, (*array.shape[:-1], size))
    return Argument(array, 1, doubt if is_in_doubt else None, found.ndim - 1, "", labels)


def blocks(
    name: str, given: ArrayLike, stack: Shape, shape: Shape, axes: str, dtype: type = np.float64
) -> Argument:
    """An array of this shape for each drop."""
    arrays.check_size(name, shape)
    given, labels = _labels.arranged(name, given, axes.split(" × "))
    found = arrays.numbers(name, given, real=dtype is not np.complex128)
    array = _trimmed(found, len(stack) + len(shape))
    if array.shape[-len(shape) :] != shape:
        habit = _order_of(found.shape, shape, is_correlation=name == "correlation")
        raise Error(f"{name} has shape {array.shape}, but it must end in {shape} ({axes}){habit}")
    if dtype is np.bool_ and array.dtype != np.bool_:
        once = arrays.compact(array)
        arrays.refuse(name, once, (once != 0) & (once != 1), "it must be 0 or 1")
    rank = found.ndim - len(shape)
    return Argument(arrays.clean(array, dtype), len(shape), None, rank, "", labels)


def _order_of(found: Shape, shape: Shape, *, is_correlation: bool) -> str:
    """The cure for an array that has one drop's axes in an order that MATLAB's files give."""
    axes = len(shape)
    if axes == 4 and is_correlation:
        theirs = (*shape[2:], *shape[:2])
        if found[:4] == theirs:
            cure = "x.transpose(4, 2, 3, 0, 1)" if len(found) == 5 else "x.transpose(2, 3, 0, 1)"
            return (
                f"; from MATLAB's N × N × M × K{' × setups' * (len(found) == 5)} order, use {cure}"
            )
        if found[-4:] == theirs[::-1]:
            cure = "x.swapaxes(-4, -3).swapaxes(-2, -1)"
            return f"; h5py reverses the N × N × M × K of MATLAB's v7.3 files: use {cure}"
    if found[:-1] == shape:
        return "; from MATLAB's order, with the drops last, use np.moveaxis(x, -1, 0)"
    if found[-axes:] == shape[::-1]:
        return f"; it looks transposed, as h5py gives v7.3 files: use x.swapaxes({-axes}, -1)"
    return ""


def leading(name: str, given: ArrayLike, axes: str, dtype: type = np.float64) -> Argument:
    """The array that sets a problem's sizes, which are its last axes. Those are named by `axes`."""
    places = axes.split(", ")
    given, labels = _labels.arranged(name, given, places)
    array, count = arrays.numbers(name, given, real=dtype is not np.complex128), len(places)
    if array.ndim < count or 0 in array.shape[-count:]:
        raise Error(f"{name} has shape {array.shape}, but it must be (..., {axes}), not empty")
    arrays.check_size(name, array.shape[-count:])
    return Argument(arrays.clean(array, dtype), count, None, 0, "", labels)


def of_users(
    stack: Shape, users: int, active: ArrayLike | None, **given: ArrayLike
) -> dict[str, Argument]:
    """Vectors for the users, and the mask of the active ones if there is one."""
    read = {name: vectors(name, x, stack, users, "users") for name, x in given.items()}
    return read if active is None else read | {"active": mask(active, stack, users)}


def mask(given: ArrayLike, stack: Shape, users: int) -> Argument:
    once = arrays.compact(arrays.numbers("active", given))
    arrays.refuse(
        "active", once, (once != 0) & (once != 1), "it must be 0 or 1: a mask, not indices"
    )
    return vectors("active", given, stack, users, "users", np.bool_)
