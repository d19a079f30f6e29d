"""From arrays as people hold them to clean ones, whose last axes are those of one drop."""

import operator
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import Error

Array = NDArray[Any]
Shape = tuple[int, ...]
Inputs = dict[str, tuple[Array, int]]
"""The arrays for the native module, each with the number of its axes in one drop."""


def numbers(name: str, given: Any, *, real: bool = True) -> Array:
    """The argument as an array of numbers, which may share its memory."""
    if np.ma.is_masked(given):
        raise Error(f"{name} has masked entries, but each needs a value")
    try:
        # MATLAB's sparse matrices arrive as SciPy's.
        array = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
    except (TypeError, ValueError) as fault:
        raise Error(f"{name} is not an array of numbers: {fault}") from None
    if array.dtype.kind not in ("biuf" if real else "biufc"):
        kind = "real numbers" if real else "numbers"
        raise Error(f"{name} has dtype {array.dtype}, but it must hold {kind}")
    if array.ndim > 24:
        raise Error(f"{name} has {array.ndim} axes, above the limit of 24")
    return array


def frozen(array: Array, dtype: type = np.float64) -> Array:
    """A copy that nobody can change. Axes that only repeat stay that way."""
    once = array[tuple(slice(None, None if stride else 1) for stride in array.strides)]
    with np.errstate(over="ignore"):
        return np.broadcast_to(np.array(once, dtype=dtype), array.shape)


def refuse(name: str, array: Array, is_wrong: Array, rule: str) -> None:
    """Names the first wrong entry, if there is one."""
    if is_wrong.any():
        index = [int(i) for i in np.argwhere(is_wrong)[0]] if array.ndim else []
        raise Error(f"{name}{index or ''} is {array[tuple(index)]}, but {rule}")


def whole(name: str, array: Array) -> Array:
    """Checks that the entries are indices or counts, which may be held as floats."""
    values = array.astype(np.float64)
    is_right = (values >= 0) & (values < 2.0**53) & (values == np.floor(values))
    refuse(name, array, ~is_right, "it must be a whole number, at least 0 and below 2**53")
    return array


def _single(name: str, array: Array) -> Array:
    if array.size != 1:
        raise Error(f"{name} has shape {array.shape}, but it must be one number")
    return array.reshape(())


def number(name: str, given: ArrayLike) -> float:
    """One number for the whole stack."""
    return float(_single(name, numbers(name, given)))


def count(name: str, given: ArrayLike) -> int:
    """One whole number for the whole stack."""
    return int(whole(name, np.asarray(number(name, given))))


def flag(name: str, given: ArrayLike) -> bool:
    value = np.asarray(number(name, given))
    refuse(name, value, (value != 0) & (value != 1), "it must be True or False")
    return bool(value)


def labels(name: str, given: ArrayLike) -> Array:
    """Seeds or indices of drops, which may take all 64 bits."""
    array = np.array(given, dtype=object)
    try:
        exact = [int(x) if isinstance(x, float) and x % 1 == 0 else x for x in array.flat]
        values = [operator.index(x) for x in exact]
        if all(0 <= value < 2**64 for value in values):
            return np.array(values, dtype=np.uint64).reshape(array.shape)
    except TypeError:
        pass
    raise Error(f"{name} is {given!r:.80}, but it must hold whole numbers from 0 to 2**64 - 1")


def label(name: str, given: ArrayLike) -> int:
    """One seed."""
    return int(_single(name, labels(name, given)))


def choice(name: str, given: object, options: Collection[str]) -> str:
    if not isinstance(given, str) or given not in options:
        raise Error(f"{name} is {given!r}, but it must be one of {list(options)}")
    return given


def trimmed(array: Array, axes: int) -> Array:
    """Without the leading axes of length 1 that MATLAB adds, down to this many."""
    while array.ndim > axes and array.shape[0] == 1:
        array = array[0, ...]
    return array


def scalars(name: str, given: ArrayLike, stack: Shape) -> Array:
    """A number for each drop."""
    array = trimmed(numbers(name, given), len(stack))
    if array.shape[1:] == (1,) and stack in [(), array.shape[:1]]:
        array = array[:, 0]
    return frozen(array)


def vectors(name: str, given: ArrayLike | None, stack: Shape, size: int, things: str) -> Array:
    """A number for each of some users or APs in each drop, or one for all of them."""
    array = numbers(name, given)
    if array.shape == (size, 1) and size > 1:
        if stack[-1:] == (size,) and name != "pilots" and (array != array[0]).any():
            raise Error(
                f"{name} has shape {array.shape}, which could be one for each of the {things} or "
                f"one for each drop: pass shape ({size},) or ({size}, {size})"
            )
        array = array[:, 0]
    array = np.atleast_1d(trimmed(array, len(stack) + 1))
    if array.shape[-1] not in (1, size):
        habit = "; for one in each drop, add an axis: x[..., None]" if array.shape == stack else ""
        raise Error(
            f"{name} has shape {array.shape}, but its last axis needs one entry for each of the "
            f"{size} {things}{habit}"
        )
    return np.broadcast_to(frozen(array), (*array.shape[:-1], size))


def blocks(
    name: str, given: ArrayLike, stack: Shape, shape: Shape, axes: str, *, real: bool = True
) -> Array:
    """An array of this shape for each drop."""
    array = trimmed(numbers(name, given, real=real), len(stack) + len(shape))
    if array.shape[-len(shape) :] != shape:
        habit = "; it looks transposed" if array.shape[-len(shape) :] == shape[::-1] else ""
        if len(shape) == 4 and array.shape[:4] == (*shape[2:], *shape[:2]):
            habit = "; from MATLAB's N × N × M × K order, use np.moveaxis(x, (0, 1), (-2, -1))"
        raise Error(f"{name} has shape {array.shape}, but it must end in {shape} ({axes}){habit}")
    return frozen(array, np.float64 if real else np.complex128)


def check_size(name: str, shape: Shape) -> None:
    """Refuses a drop that is too large, before anything is allocated for it."""
    size = int(np.prod(shape, dtype=object))
    if size > _core.MAX_ENTRIES:
        raise Error(f"{name} has {size} entries in a drop, above the limit of {_core.MAX_ENTRIES}")


def constants(**values: float) -> Inputs:
    """Numbers that all drops share."""
    return {name: (np.asarray(float(value)), 0) for name, value in values.items()}


def common_shape(inputs: Inputs) -> Shape:
    """The stack that all their leading axes broadcast to."""
    shape: Shape = ()
    for name, (array, axes) in inputs.items():
        own = array.shape[: array.ndim - axes]
        try:
            shape = shape if own in [(), shape] else np.broadcast_shapes(shape, own)
        except ValueError:
            habit = "; a stack's own axes come first: see np.moveaxis"
            message = f"{name} is a stack of shape {own}, which does not fit the others' {shape}"
            raise Error(message + habit) from None
    return shape
