"""Which axes of an argument are the stack's, and which are one drop's.

NumPy's broadcasting and MATLAB's columns both work, so some shapes fit twice. That depends on the
stack of all other arguments, so such an argument carries a `doubt`, which `settle` puts to rest.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _labels
from ._arrays import Array, Shape
from ._errors import Error, ShapeWarning, warn


class Argument(NamedTuple):
    """A clean array, whose last `axes` are those of one drop."""

    array: Array
    axes: int
    doubt: Callable[[Shape], "Argument | None"] | None = None
    """Given the others' stack, it tells of a second reading, and returns that if it holds."""
    rank: int = 0
    """The number of the stack's axes that it came with."""
    column: str = ""
    """Its name, if it was a column of numbers for whole drops."""
    orders: Sequence[_labels.Order] = ()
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
    arguments: dict[str, Argument], stack: Shape = (), column: str = ""
) -> tuple[dict[str, Array], Shape]:
    """Each argument in its final reading, and the stack that they and `stack` broadcast to.

    `column` names an earlier argument that was read as MATLAB's column, which is in doubt again if
    one of these has a stack with two axes.
    """
    if column and any(argument.rank > 1 for argument in arguments.values()):
        warn(
            f"{column} is a column, which has two readings. It is read as MATLAB's, along the last "
            "axis of the stack: say x.ravel() for that. It could also be NumPy's, along the axis "
            "before: for that, give the gains the axes of the whole stack",
            ShapeWarning,
        )
    settled = dict(arguments)
    for name, argument in arguments.items():
        if doubt := argument.doubt:
            others = joined([stack, *(x.stack for key, x in settled.items() if key != name)])
            settled[name] = (others is not None and doubt(others)) or settled[name]
    for name, argument in settled.items():
        both = joined([stack, argument.stack])
        if both is None:
            raise Error(
                f"{name} is a stack of shape {argument.stack}, which does not fit the others' "
                f"{stack}; a stack's own axes come first: see np.moveaxis"
            )
        stack = both
    return {name: argument.array for name, argument in settled.items()}, stack


def orders(known: Iterable[_labels.Order], arguments: dict[str, Argument]) -> list[_labels.Order]:
    """Compares the labels of these arguments with each other, and with those that are known."""
    return _labels.compare(known, [x for argument in arguments.values() for x in argument.orders])


def two_readings(name: str, shape: Shape, taken: str, other: str) -> None:
    warn(
        f"{name} has shape {shape}, which has two readings. It is read as {taken}. "
        f"It could also be {other}",
        ShapeWarning,
    )


def _trimmed(array: Array, axes: int) -> Array:
    """Without the leading axes of length 1 that MATLAB adds, down to this many."""
    while array.ndim > axes and array.shape[0] == 1:
        array = array[0, ...]
    return array


def _varies(column: Array) -> bool:
    return column.shape[-2] > 1 and bool((column != column[..., :1, :]).any())


def _column_doubt(name: str, column: Array, *, is_flat: bool) -> Callable[[Shape], None]:
    """For a column of numbers for whole drops, which NumPy would cross with the others' stack."""

    def doubt(others: Shape) -> None:
        crossed = joined([others, column.shape])
        is_rival = max(others, default=1) > 1 and joined([others, column.shape[:1]]) is not None
        if crossed and is_rival and _varies(column):
            readings = (
                f"MATLAB's column, one for each of {len(column)} drops: say x.ravel() for that",
                f"NumPy's sweep, a stack of shape {crossed}: say np.broadcast_to(x, {crossed})",
            )
            two_readings(name, column.shape, *readings[:: 1 if is_flat else -1])

    return doubt


def scalars(name: str, given: ArrayLike, stack: Shape) -> Argument:
    """A number for each drop."""
    found = arrays.numbers(name, given)
    array = arrays.clean(_trimmed(found, len(stack)))
    if array.shape[1:] == (1,) and stack in [(), array.shape[:1]]:
        doubt = _column_doubt(name, array, is_flat=True)
        return Argument(array[:, 0], 0, doubt, column=name if _varies(array) else "")
    if array.shape[1:] == (1,) and stack == (1,):
        # Any later argument may have an entry for each row.
        _column_doubt(name, array, is_flat=False)(array.shape[:1])
    return Argument(array, 0, rank=found.ndim)


def drop_indices(given: ArrayLike) -> Argument:
    """The index of each drop, which names its random draws."""
    array = arrays.labels("drops", given)
    doubt = _column_doubt("drops", array, is_flat=False)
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
    found = arrays.clean(arrays.numbers(name, given, real=dtype is not np.complex128), dtype)
    is_column = found.shape == (size, 1) and size > 1
    array = found[:, 0] if is_column else np.atleast_1d(_trimmed(found, len(stack) + 1))
    if array.shape[-1] not in (1, size):
        habit = "; for one in each drop, add an axis: x[..., None]" if array.shape == stack else ""
        if array.shape[0] == size:
            habit += f"; for MATLAB's {things} × drops, use x.T"
        raise Error(
            f"{name} has shape {array.shape}, but its last axis needs one entry for each of the "
            f"{size} {things}{habit}"
        )

    def spread(array: Array) -> Array:
        return (
            array if array.shape[-1] == size else np.broadcast_to(array, (*array.shape[:-1], size))
        )

    def doubt(others: Shape) -> Argument | None:
        row = "x.T" if is_sinr and is_column else "x[..., 0]"
        by_thing = f"one for each of the {things}: say {row} for that"
        by_drop = f"one for each drop: say np.repeat(x, {size}, -1) for that"
        # Every user needs a pilot of its own, so one index for a whole drop is far-fetched.
        is_pilots, is_along = name == "pilots", others[-1:] == (size,)
        if is_column and stack[-1:] == (size,) and not is_pilots:
            raise Error(f"{name} has shape {found.shape}, which could be {by_thing}. Or {by_drop}")
        if not is_column or (is_along and not is_pilots):
            if joined([others, found.shape[:-2]]) is not None:
                two_readings(name, found.shape, by_drop, by_thing)
            return Argument(spread(found), 1) if is_column else None
        if is_along or (not is_pilots and math.prod(others) > 1 and joined([others, (size,)])):
            two_readings(name, found.shape, by_thing, by_drop)
        return None

    def doubt_of_sinrs(others: Shape) -> None:
        if others[-found.ndim :] == found.shape:
            two_readings(
                name,
                found.shape,
                "one for each of the users: say x[None] for that",
                f"one for each drop: say np.repeat(x[..., None], {size}, -1) for that",
            )

    # A result has a number for each drop, such as a bound, that makes a natural target.
    is_sinr = name in ("targets", "floors")
    has_two = found.shape[-2:] == (size, 1) and _varies(found)
    has_a_rival = is_sinr and found.shape[-1:] == (size,) and _varies(found[..., None])
    is_labelled = is_column or array.shape[-1] == size > 1
    orders = _labels.read(name, given, [things], is_column=is_column) if is_labelled else []
    rival = doubt if has_two else doubt_of_sinrs if has_a_rival else None
    return Argument(spread(array), 1, rival, found.ndim - 1, orders=orders)


def blocks(
    name: str, given: ArrayLike, stack: Shape, shape: Shape, axes: str, dtype: type = np.float64
) -> Argument:
    """An array of this shape for each drop."""
    arrays.check_size(name, shape)
    found = arrays.numbers(name, given, real=dtype is not np.complex128)
    array = _trimmed(found, len(stack) + len(shape))
    if array.shape[-len(shape) :] != shape:
        habit = _order_of(found.shape, shape, is_correlation=name == "correlation")
        raise Error(f"{name} has shape {array.shape}, but it must end in {shape} ({axes}){habit}")
    if dtype is np.bool_ and array.dtype != np.bool_:
        once = arrays.compact(array)
        arrays.refuse(name, once, (once != 0) & (once != 1), "it must be 0 or 1")
    rank, orders = found.ndim - len(shape), _labels.read(name, given, axes.split(" × "))
    return Argument(arrays.clean(array, dtype), len(shape), rank=rank, orders=orders)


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
    array, count = (
        arrays.numbers(name, given, real=dtype is not np.complex128),
        len(axes.split(",")),
    )
    if array.ndim < count or 0 in array.shape[-count:]:
        raise Error(f"{name} has shape {array.shape}, but it must be (..., {axes}), not empty")
    arrays.check_size(name, array.shape[-count:])
    orders = _labels.read(name, given, axes.split(", "))
    return Argument(arrays.clean(array, dtype), count, orders=orders)


def samples(name: str, given: ArrayLike, stack: Shape = (), shape: Shape = ()) -> Argument:
    """Samples of a vector on each link. Without a shape, they set the sizes."""
    axes = "samples × APs × users × antennas"
    found = arrays.numbers(name, given, real=False).shape
    if len(found) < 4 or 0 in found[-4:]:
        raise Error(
            f"{name} has shape {found}, but it must end in {axes}, and not be empty: "
            "for one known channel use x[None], and for one antenna x[..., None]"
        )
    return blocks(
        name, given, stack if shape else found[:-4], shape or found[-4:], axes, np.complex128
    )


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


def correlation(given: ArrayLike, stack: Shape, aps: int, users: int, antennas: int) -> Argument:
    """A matrix for each link, for each AP, or for all. Axes of length 1 broadcast."""
    found = arrays.numbers("correlation", given, real=False)
    shape, links = (aps, users, antennas, antennas), min(found.ndim - 2, 2)
    if (
        found.ndim > 1
        and antennas == 1 < found.shape[-1] == found.shape[-2]
        and found.shape[:4] != (1, 1, *shape[:2])
    ):
        raise Error(
            f"correlation has shape {found.shape}, but the uplink has 1 antenna at each AP: "
            f"give it antennas={found.shape[-1]}"
        )
    if found.shape == (aps, *shape[2:]):
        if aps > 1 and aps in (users, *stack[-1:]):
            raise Error(
                f"correlation has shape {found.shape}, which has more than one reading. Say "
                "x[:, None] for each AP, x[None] for each user, or x[:, None, None] for each drop"
            )
        found = found[:, None]
    sizes = (1, 1, *found.shape) if found.ndim == 2 else found.shape
    is_shared = len(sizes) > 3 and all(
        n in (1, m) for n, m in zip(sizes[-4:-2], shape, strict=False)
    )
    if is_shared and sizes[-2:] == shape[2:] and sizes[:4] != (*shape[2:], *shape[:2]):
        found = np.broadcast_to(found, sizes[:-4] + shape)
    axes = "APs × users × antennas × antennas"
    read = blocks("correlation", found, stack, shape, axes, np.complex128)
    names = axes.split(" × ")[:links] + ["antennas"] * 2
    return read._replace(orders=_labels.read("correlation", given, names))


def local_moments(mean: ArrayLike, variance: ArrayLike, aps: int | None) -> dict[str, Argument]:
    """Two arrays of M × K × K, where M may be stated."""
    first = leading("mean", mean, "APs, users, users", np.complex128)
    shape = first.array.shape[-3:]
    if shape[1] != shape[2]:
        raise Error(
            f"mean has shape {first.array.shape}, but it must be (..., APs, users, users); a "
            "stack's own axes come first, and then the APs: see np.moveaxis"
        )
    if aps is not None and arrays.count("aps", aps) != shape[0]:
        raise Error(
            f"mean has shape {first.array.shape}, but it must be (..., {aps}, users, users); from "
            "MATLAB's order, with the drops last, use np.moveaxis(x, -1, 0)"
        )
    if aps is None and len(first.stack) == 1 and shape[0] == shape[1] > 1:
        drops, size = first.stack[0], shape[0]
        two_readings(
            "mean",
            first.array.shape,
            f"{drops} drops of {size} APs: say aps={size} for that",
            f"MATLAB's {size} drops of {drops} APs: say np.moveaxis(x, -1, 0) and aps={drops}",
        )
    return {
        "mean": first,
        "variance": blocks("variance", variance, first.stack, shape, "APs × users × users"),
    }


def second_moments(mean: ArrayLike, second: ArrayLike, dtype: type) -> dict[str, Argument]:
    """The users' own M × K means, and M × M × K × K second moments."""
    first = leading("mean", mean, "APs, users", dtype)
    (aps, users), axes = first.array.shape[-2:], "APs × APs × users × users"
    shape = (aps, aps, users, users)
    return {
        "own_mean": first,
        "second_moments": blocks("second_moments", second, first.stack, shape, axes, dtype),
    }
