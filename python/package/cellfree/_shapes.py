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
from ._labels import Labels, Order


class Argument(NamedTuple):
    """A clean array, whose last `axes` are those of one drop."""

    array: Array
    axes: int
    doubt: Callable[[Shape], None] | None = None
    """Given the others' stack, it refuses the argument if that leaves it two readings."""
    rank: int = 0
    """The number of the stack's axes that it came with."""
    column: str = ""
    """Its name, if it was a column of numbers for whole drops."""
    labels: Labels = Labels()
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
    settled, orders = dict(arguments), list(known or ())
    for place, (name, argument) in enumerate(arguments.items()):
        if argument.labels.indexes or argument.labels.stack:
            leads = known is None and place == 0
            array = _labels.aligned(name, argument.array, argument.labels, orders, leads=leads)
            settled[name] = argument._replace(array=array)
    for name, argument in settled.items():
        if argument.doubt and not argument.labels.are_named:
            others = joined([stack, *(x.stack for key, x in settled.items() if key != name)])
            if others is not None:
                argument.doubt(others)
    for name, argument in settled.items():
        both = joined([stack, argument.stack])
        if both is None:
            raise Error(
                f"{name} is a stack of shape {argument.stack}, which does not fit the others' "
                f"{stack}; a stack's own axes come first: see np.moveaxis"
            )
        stack = both
    return {name: argument.array for name, argument in settled.items()}, stack, orders


def two_readings(name: str, shape: Shape, first: str, second: str) -> NoReturn:
    """Refuses an argument. Each reading comes with the way to write it."""
    error = Error(f"{name} has shape {shape}, which has two readings. For {first}. For {second}")
    error.argument = name
    raise error


def could_be_of_drops(vectors: Array, stack: Shape) -> bool:
    """Whether numbers for the users or the APs could as well be one for each drop of a stack."""
    return stack[-vectors.ndim :] == vectors.shape and _varies(vectors[..., None])


def _trimmed(array: Array, axes: int) -> Array:
    """Without the leading axes of length 1 that MATLAB adds, down to this many."""
    while array.ndim > axes and array.shape[0] == 1:
        array = array[0, ...]
    return array


def _varies(column: Array) -> bool:
    return column.shape[-2] > 1 and bool((column != column[..., :1, :]).any())


def _column_doubt(name: str, column: Array) -> Callable[[Shape], None]:
    """For a column of numbers for whole drops, which NumPy would cross with the others' stack."""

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
    array = found[:, 0] if is_column else np.atleast_1d(_trimmed(found, len(stack) + 1))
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
    return Argument(array, 1, doubt if is_in_doubt else None, found.ndim - 1, labels=labels)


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
    return Argument(arrays.clean(array, dtype), len(shape), rank=rank, labels=labels)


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
    given, labels = _labels.arranged(name, given, axes.split(", "))
    array, count = (
        arrays.numbers(name, given, real=dtype is not np.complex128),
        len(axes.split(",")),
    )
    if array.ndim < count or 0 in array.shape[-count:]:
        raise Error(f"{name} has shape {array.shape}, but it must be (..., {axes}), not empty")
    arrays.check_size(name, array.shape[-count:])
    return Argument(arrays.clean(array, dtype), count, labels=labels)


# For each rank that is too low for samples, the readings of such an array and how to write them.
_MISSING_AXES = {
    2: (
        ". For one AP's users × antennas, use x[None, None]. For APs × users with one antenna "
        "each, use x[None, :, :, None]"
    ),
    3: (
        ". For one AP's users × antennas × drops, use np.moveaxis(x, -1, 0)[:, None, None]. For "
        "one known channel of APs × users × antennas, use x[None]. For samples × APs × users with "
        "one antenna each, use x[..., None]"
    ),
}


def samples(name: str, given: ArrayLike, stack: Shape = (), shape: Shape = ()) -> Argument:
    """Samples of a vector on each link. Without a shape, they set the sizes."""
    axes = "samples × APs × users × antennas"
    values, _ = _labels.arranged(name, given, axes.split(" × "))
    found = arrays.numbers(name, values, real=False).shape
    if len(found) < 4 or 0 in found[-4:]:
        cure = _MISSING_AXES.get(len(found), "")
        raise Error(f"{name} has shape {found}, but it must end in {axes}, and not be empty{cure}")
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
    axes, shape = "APs × users × antennas × antennas", (aps, users, antennas, antennas)
    given, labels = _labels.arranged("correlation", given, axes.split(" × "))
    found = arrays.numbers("correlation", given, real=False)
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
        found, labels = found[:, None], Labels()
    sizes = (1, 1, *found.shape) if found.ndim == 2 else found.shape
    is_shared = len(sizes) > 3 and all(
        n in (1, m) for n, m in zip(sizes[-4:-2], shape, strict=False)
    )
    if (
        is_shared
        and sizes[-2:] == shape[2:]
        and (labels.are_named or sizes[:4] != (*shape[2:], *shape[:2]))
    ):
        found = np.broadcast_to(found, sizes[:-4] + shape)
    return blocks("correlation", found, stack, shape, axes, np.complex128)._replace(labels=labels)


def local_moments(mean: ArrayLike, variance: ArrayLike, aps: int | None) -> dict[str, Argument]:
    """Two arrays of M × K × K, where M may be stated. The middle axis is that of the vectors."""
    first = leading("mean", mean, "APs, beams, users", np.complex128)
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
    if (
        aps is None
        and len(first.stack) == 1
        and shape[0] == shape[1] > 1
        and not first.labels.are_named
    ):
        drops, size = first.stack[0], shape[0]
        two_readings(
            "mean",
            first.array.shape,
            f"{drops} drops of {size} APs, say aps={size}",
            f"MATLAB's {size} drops of {drops} APs, say np.moveaxis(x, -1, 0) and aps={drops}",
        )
    return {
        "mean": first,
        "variance": blocks("variance", variance, first.stack, shape, "APs × beams × users"),
    }


def second_moments(
    mean: ArrayLike, second: ArrayLike, axes: str, dtype: type
) -> dict[str, Argument]:
    """The users' own M × K means, and M × M × K × K second moments with these axes."""
    first = leading("mean", mean, "APs, users", dtype)
    aps, users = first.array.shape[-2:]
    read = blocks(
        "second_moments",
        second,
        first.stack,
        (aps, aps, users, users),
        axes,
        np.complex128 if np.iscomplexobj(second) else dtype,
    )
    # Amplitudes are real, so the imaginary parts cancel for beams.
    array = read.array if dtype is np.complex128 else read.array.real
    return {"own_mean": first, "second_moments": read._replace(array=array)}
