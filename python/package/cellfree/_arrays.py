"""From values as people hold them to clean arrays of numbers."""

import math
import operator
import weakref
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import Error

Array = NDArray[Any]
Shape = tuple[int, ...]

# The arrays that the package made, by their id.
_OWN: weakref.WeakValueDictionary[int, Array] = weakref.WeakValueDictionary()


def _owner(array: Array) -> Array:
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array


def adopt(array: Array, *, freeze: bool = True) -> Array:
    """Marks memory that nobody else has as the package's own."""
    owner = _OWN[id(_owner(array))] = _owner(array)
    if freeze:
        owner.flags.writeable = array.flags.writeable = False
    return array


def _is_own(array: Array) -> bool:
    """Whether it is an array that the package made, or a view of one."""
    return id(_owner(array)) in _OWN


def _is_masked(given: Any, depth: int = 32) -> bool:
    if not isinstance(given, list | tuple):
        return isinstance(given, np.ma.MaskedArray) and bool(np.ma.is_masked(given))
    is_flat = depth == 0 or set(map(type, given)) <= {float, int, complex}
    return not is_flat and any(_is_masked(part, depth - 1) for part in given)


def _check_unmasked(name: str, given: Any) -> None:
    if _is_masked(given):
        raise Error(f"{name} has masked entries, but each needs a value: see np.ma.filled")


_UNEQUAL = "Drops of unequal size go in a list, with an Uplink for each"


def _cure(array: Array) -> str:
    """What to do with an array that holds no plain numbers, as MATLAB's files often give."""
    first = next(array.flat, None)
    names = array.dtype.names or (tuple(first) if isinstance(first, dict) else ())
    if [str(name).lower() for name in names] in (["real", "imag"], ["re", "im"], ["r", "i"]):
        joined = f'x["{names[0]}"] + 1j * x["{names[1]}"]'
        return f"; for a struct of two parts, use {joined}, and ({joined}).T from a v7.3 file"
    if array.dtype.names:
        return f"; from a MATLAB struct, take one of the fields {array.dtype.names}"
    if array.dtype.kind == "c":
        return "; use x.real for a trace or a power, or abs(x) ** 2 for a channel"
    if array.dtype.kind != "O":
        return ""
    if type(first).__name__ == "Reference":
        return f"; for a v7.3 cell array, use np.stack([file[r][()].T for r in x.flat]). {_UNEQUAL}"
    if np.iterable(first):
        return f"; for a cell array, use np.stack(x.ravel()). {_UNEQUAL}"
    return "; if its objects are numbers, use x.astype(float)"


def numbers(name: str, given: Any, *, real: bool = True) -> Array:
    """The argument as an array of numbers, which may share its memory."""
    _check_unmasked(name, given)
    try:
        # MATLAB's sparse matrices arrive as SciPy's.
        array = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
    except (TypeError, ValueError) as fault:
        if "Tracer" in type(fault).__name__:
            raise Error(
                f"{name} is a JAX tracer, which has no values: call cellfree outside jit, grad and "
                "vmap, or through jax.pure_callback"
            ) from None
        cure = f" {_UNEQUAL}" if isinstance(given, list | tuple) else ""
        raise Error(f"{name} is not an array of numbers: {fault}{cure}") from None
    if array.dtype.name.startswith(("bfloat", "float8")):
        array = array.astype(np.float32)
    if array.dtype.kind not in ("biuf" if real else "biufc"):
        kind = "real numbers" if real else "numbers"
        raise Error(f"{name} has dtype {array.dtype}, but it must hold {kind}{_cure(array)}")
    if array.ndim > 24:
        raise Error(f"{name} has {array.ndim} axes, above the limit of 24")
    if "MATLAB_class" in getattr(given, "attrs", ()) and sum(n > 1 for n in array.shape) > 1:
        raise Error(
            f"{name} is a dataset of a v7.3 file, whose axes h5py reverses, so it has two "
            f"readings. For MATLAB's order, say x[()].T. For its shape here, "
            f"{array.shape}, say x[()]"
        )
    return array


def compact(array: Array) -> Array:
    """A view with one entry along each axis that only repeats."""
    return array[(*(slice(None, None if stride else 1) for stride in array.strides), ...)]


def clean(array: Array, dtype: type = np.float64) -> Array:
    """An aligned array of this type, copied only if need be. Axes that repeat stay that way."""
    if (
        array.dtype == dtype
        and array.flags.aligned
        and not any(np.remainder(array.strides, array.itemsize))
    ):
        return array
    return frozen(array, dtype)


def frozen(array: Array, dtype: type | None = None) -> Array:
    """These values in memory that nobody can change. Axes that repeat stay that way."""
    if _is_own(array) and not _owner(array).flags.writeable and dtype in (None, array.dtype):
        return array
    with np.errstate(over="ignore"):
        return np.broadcast_to(adopt(np.array(compact(array), dtype=dtype)), array.shape)


def refuse(name: str, array: Array, is_wrong: Array, rule: str) -> None:
    """Names the first wrong entry, if there is one."""
    if is_wrong.any():
        index = [int(i) for i in np.argwhere(is_wrong)[0]] if array.ndim else []
        error = Error(f"{name}{index or ''} is {array[tuple(index)]}, but {rule}")
        error.argument, error.entry, error.value = name, tuple(index), float(array[tuple(index)])
        raise error


def is_whole(array: Array) -> Array:
    """Which entries are indices or counts, which may be held as floats."""
    with np.errstate(over="ignore"):
        values = array.astype(np.float64)
    return np.asarray((values >= 0) & (values < 2.0**53) & (values == np.floor(values)))


WHOLE = "it must be a whole number, at least 0 and below 2**53"


def _single(name: str, array: Array) -> Array:
    if array.size != 1:
        raise Error(f"{name} has shape {array.shape}, but it must be one number")
    return array.reshape(())


def number(name: str, given: ArrayLike) -> float:
    """One number for the whole stack."""
    return float(_single(name, numbers(name, given)))


def count(name: str, given: ArrayLike) -> int:
    """One whole number for the whole stack."""
    value = np.asarray(number(name, given))
    refuse(name, value, ~is_whole(value), WHOLE)
    return int(value)


def flag(name: str, given: ArrayLike) -> bool:
    value = np.asarray(number(name, given))
    refuse(name, value, (value != 0) & (value != 1), "it must be True or False")
    return bool(value)


def labels(name: str, given: ArrayLike) -> Array:
    """Seeds or indices of drops, which may take all 64 bits."""
    _check_unmasked(name, given)
    try:
        array = np.array(given, dtype=object)
        exact = [int(x) if isinstance(x, float) and x % 1 == 0 else x for x in array.flat]
        values = [operator.index(x) for x in exact]
        if all(0 <= value < 2**64 for value in values):
            return np.array(values, dtype=np.uint64).reshape(array.shape)
    except (TypeError, ValueError):
        pass
    raise Error(f"{name} is {given!r:.80}, but it must hold whole numbers from 0 to 2**64 - 1")


def label(name: str, given: ArrayLike) -> int:
    """One seed."""
    return int(_single(name, labels(name, given)))


def choice(name: str, given: object, options: Collection[str]) -> str:
    if not isinstance(given, str) or given not in options:
        raise Error(f"{name} is {given!r}, but it must be one of {list(options)}")
    return given


def check_size(name: str, shape: Shape) -> None:
    """Refuses a drop that is too large, before anything is allocated for it."""
    size = math.prod(shape)
    if size > _core.MAX_ENTRIES:
        raise Error(f"{name} has {size} entries in a drop, above the limit of {_core.MAX_ENTRIES}")
