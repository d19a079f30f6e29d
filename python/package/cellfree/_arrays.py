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
    while isinstance(base := array.base, np.ndarray):
        array = base
    return array


def adopt(array: Array) -> Array:
    """Marks memory that nobody else has as the package's own, and makes it read-only."""
    owner = _owner(array)
    _OWN[id(owner)] = owner
    owner.setflags(write=False)
    array.setflags(write=False)
    return array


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


def _converted(name: str, given: Any) -> Array:
    """Anything other than one of NumPy's own arrays, as such an array."""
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
    is_dataset = "MATLAB_class" in getattr(given, "attrs", ()) and array.dtype.kind in "biufc"
    if is_dataset and sum(n > 1 for n in array.shape) > 1:
        raise Error(
            f"{name} is a dataset of a v7.3 file, whose axes h5py reverses, so it has two "
            f"readings. For MATLAB's order, say x[()].T. For its shape here, "
            f"{array.shape}, say x[()]"
        )
    return array


def numbers(name: str, given: Any, *, real: bool = True) -> Array:
    """The argument as an array of numbers, which may share its memory."""
    array: Array = given if type(given) is np.ndarray else _converted(name, given)
    if array.dtype.isbuiltin != 1 and array.dtype.name.startswith(("bfloat", "float8")):
        array = array.astype(np.float32)
    if array.dtype.kind not in ("biuf" if real else "biufc"):
        kind = "real numbers" if real else "numbers"
        raise Error(f"{name} has dtype {array.dtype}, but it must hold {kind}{_cure(array)}")
    if array.ndim > 24:
        raise Error(f"{name} has {array.ndim} axes, above the limit of 24")
    return array


def compact(array: Array) -> Array:
    """The array with one entry along each axis that only repeats."""
    if 0 not in array.strides:
        return array
    return array[(*(slice(None, None if stride else 1) for stride in array.strides), ...)]


def clean(array: Array, dtype: type = np.float64) -> Array:
    """An aligned array of this type, copied only if need be. Axes that repeat stay that way."""
    if array.dtype != dtype:
        with np.errstate(over="ignore"):
            return _copied(array, dtype)
    if array.flags.aligned and math.gcd(*array.strides) % array.itemsize == 0:
        return array
    return _copied(array, dtype)


def frozen(array: Array, dtype: type | None = None) -> Array:
    """These values in memory that nobody can change. Axes that repeat stay that way."""
    if dtype is not None:
        array = clean(array, dtype)
    owner = _owner(array)
    is_frozen = not owner.flags.writeable and id(owner) in _OWN
    return array if is_frozen else _copied(array, dtype)


def _copied(array: Array, dtype: type | None) -> Array:
    """A view of a read-only copy. Unlike that copy, a view cannot be made writeable again."""
    copy = adopt(np.array(compact(array), dtype=dtype))
    return copy.view() if copy.shape == array.shape else np.broadcast_to(copy, array.shape)


def refuse(name: str, array: Array, is_wrong: Array, rule: str) -> None:
    """Names the first wrong entry, if there is one."""
    if np.count_nonzero(is_wrong):
        index = [int(i) for i in np.argwhere(is_wrong)[0]] if array.ndim else []
        error = Error(f"{name}{index or ''} is {array[tuple(index)]}, but {rule}")
        error.argument, error.entry, error.value = name, tuple(index), float(array[tuple(index)])
        raise error


_WHOLE = "it must be a whole number, at least 0 and below 2**53"


def check_whole(name: str, array: Array, habit: str) -> None:
    """Refuses entries that are not indices or counts, which may be held as floats."""
    if array.dtype == np.int64:
        # The bits from 53 on, which include the sign, are all that can be wrong.
        return refuse(name, array, array >> 53, _WHOLE + habit)
    with np.errstate(over="ignore"):
        values = array.astype(np.float64)
    is_whole = (values >= 0) & (values < 2.0**53) & (values == np.floor(values))
    refuse(name, array, np.asarray(~is_whole), _WHOLE + habit)


def _single(name: str, array: Array) -> Array:
    if array.size != 1:
        raise Error(f"{name} has shape {array.shape}, but it must be one number")
    return array.reshape(())


def number(name: str, given: ArrayLike) -> float:
    """One number for the whole stack."""
    if isinstance(given, float) or (isinstance(given, int) and given.bit_length() < 64):
        return float(given)
    return float(_single(name, numbers(name, given)))


def count(name: str, given: ArrayLike) -> int:
    """One whole number for the whole stack."""
    value = number(name, given)
    if not (value.is_integer() and 0 <= value < 2**53):
        refuse(name, np.asarray(value), np.asarray(True), _WHOLE)
    return int(value)


def flag(name: str, given: ArrayLike) -> bool:
    value = number(name, given)
    if value not in (0, 1):
        refuse(name, np.asarray(value), np.asarray(True), "it must be True or False")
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
