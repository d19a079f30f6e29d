"""Runs one task of the native module on every drop of a stack."""

import math
import os
import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, Literal, TypedDict

import numpy as np

from . import _arrays as arrays
from . import _core
from ._arrays import Array, Inputs, Shape
from ._errors import Error, Infeasible, UnitsWarning
from ._results import Bounds


class Run(TypedDict, total=False):
    """The keywords of every call that works on drops.

    Drops run in parallel without the GIL. Ctrl-C stops the call once those in progress have ended.

    Attributes:
        progress: Called with the number of drops finished since its last call, as tqdm's `update`
            expects.
        errors: "raise" stops at the first drop that fails. "mark" returns the others: a failed drop
            is NaN, and is listed in the result's `failed` and `errors`.
        threads: Default: all that the process may use. Results are the same for any number.
    """

    progress: Callable[[int], object] | None
    errors: Literal["raise", "mark"]
    threads: int | None


# The crate holds these with a row for each user, which is then the fast order to copy.
_BY_USER = {"gains", "receivers", "amplitudes", "eta"}
_COMPLEX = {"weights", "correlation"}


def run(
    task: str,
    inputs: Inputs,
    outputs: dict[str, Shape],
    options: Run,
    *,
    variant: str = "",
    seed: int = 0,
    drops: Array | None = None,
) -> dict[str, Any]:
    """The outputs with the axes of the stack, and `failed` and `errors`."""
    for unknown in options.keys() - Run.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {unknown!r}")
    mode = arrays.choice("errors", options.get("errors", "raise"), ["raise", "mark"])
    stack = arrays.common_shape(inputs | ({} if drops is None else {"drops": (drops, 0)}))
    size = math.prod(stack)
    indices = np.arange(size, dtype=np.uint64) if drops is None else np.broadcast_to(drops, stack)

    rows = {
        name: np.empty((size, math.prod(shape) * (2 if name in _COMPLEX else 1)))
        for name, shape in outputs.items()
    }
    settings = SimpleNamespace(
        task=task,
        variant=variant,
        seed=seed,
        threads=_threads(options.get("threads")),
        keep_going=mode == "mark",
    )
    views = {name: _native(x, axes, stack) for name, (x, axes) in inputs.items()}
    failures, doubts = _core.run(
        settings, stack, indices.flatten(), views, rows, options.get("progress")
    )

    if doubts:
        first, text = min(doubts)
        where = f"{len(doubts)} of {size} drops, first {_name(first, stack)}: " if stack else ""
        advice = " (In Python, gains and SNRs are linear: use 10 ** (gain_db / 10).)"
        warnings.warn(where + text + advice, UnitsWarning, stacklevel=3)
    errors = [_error(*failure, stack) for failure in sorted(failures)]
    if errors and mode == "raise":
        raise errors[0]
    failed = np.zeros(size, dtype=bool)
    failed[[index for index, _, _ in failures]] = True
    results = {name: _shaped(name, rows[name], failed, stack, outputs[name]) for name in rows}
    return results | {"failed": failed.reshape(stack)[()], "errors": errors}


def _threads(given: int | None) -> int:
    if given is None:
        return (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
    threads = arrays.count("threads", given)
    if not 1 <= threads <= 1024:
        raise Error(f"threads is {threads}, but it must be between 1 and 1024")
    return threads


def _native(array: Array, axes: int, stack: Shape) -> Array:
    """Floats with the axes of the stack, and a last one for the two parts of complex numbers."""
    if array.dtype.kind == "c":
        array, axes = array[..., None].view(np.float64), axes + 1
    elif array.dtype != np.float64 or not array.flags.aligned:
        array = arrays.frozen(array)
    shape = stack + array.shape[array.ndim - axes :]
    return array if array.shape == shape else np.broadcast_to(array, shape)


def _shaped(name: str, rows: Array, failed: Array, stack: Shape, shape: Shape) -> Any:
    rows[failed] = np.nan
    if name in _BY_USER:
        return rows.reshape(stack + shape[::-1]).swapaxes(-1, -2)
    array: Array = (rows.view(np.complex128) if name in _COMPLEX else rows).reshape(stack + shape)
    return Bounds(array[..., 0][()], array[..., 1][()]) if name == "bounds" else array[()]


def _place(index: int, stack: Shape) -> Shape:
    return tuple(int(i) for i in np.unravel_index(index, stack)) if stack else ()


def _name(index: int, stack: Shape) -> str:
    return f"drop {index if len(stack) == 1 else _place(index, stack)}"


def _error(index: int, text: str, factor: float | None, stack: Shape) -> Error:
    text = f"{_name(index, stack)} failed: {text}" if stack else text
    if factor is None:
        error = Error(text)
    else:
        error = Infeasible(text)
        error.factor = factor
    error.index = _place(index, stack)
    return error
