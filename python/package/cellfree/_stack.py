"""Runs one call of the native table on every drop of a stack."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Literal, NamedTuple, TypedDict

import numpy as np

from . import _arrays as arrays
from . import _core, _errors
from . import _forms as forms
from . import _shapes as shapes
from ._errors import Error, warn
from ._held import Held
from ._results import Bounds
from ._shapes import Argument
from ._stacked import failures

POLL: ContextVar[Callable[[], None] | None] = ContextVar("poll", default=None)
"""On a thread that no signal reaches: a function that raises once its calls are to end."""


class Run(TypedDict, total=False):
    """The keywords of every call that works on drops.

    Drops run in parallel without the GIL. Ctrl-C stops the call within a second.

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


class Parameter(NamedTuple):
    """What a call takes. A setting, which is one value for the whole stack, has no axes."""

    name: str
    kind: str
    choices: list[str]
    axes: list[str] | None
    has_default: bool


CALLS = {call: {row[0]: Parameter(*row[1:]) for row in table} for call, table in _core.calls()}
# A drop's arrays have up to four axes of their own.
_MOST_AXES = 28 if np.__version__.startswith("1.") else 60
_DTYPES = {"Complex": np.complex128, "Flag": np.bool_}
_SETTINGS = {
    "Real": arrays.number,
    "Count": arrays.count,
    "Flag": arrays.flag,
    "Label": arrays.label,
}


def setting(call: str, key: str, given: Any) -> Any:
    """A clean setting."""
    name, kind, choices, _, _ = CALLS[call][key]
    if key in ("combiner", "precoder") and isinstance(given, str):
        # The native call knows which names may leave out their place.
        return given
    return arrays.choice(name, given, choices) if choices else _SETTINGS[kind](name, given)


def read(call: str, key: str, given: Any, problem: Held) -> Argument:
    """An array for each drop of a problem."""
    if isinstance(given, Argument):
        return given
    name, kind, _, axes, _ = CALLS[call][key]
    stack, aps, users = problem.shape, vars(problem).get("aps", 0), problem.users
    dtype = _DTYPES.get(kind, np.float64)
    if kind == "Label":
        return shapes.drop_indices(given)
    if not axes:
        return shapes.scalars(name, given, stack)
    if len(axes) == 1:
        size = users if axes[0] == "users" else aps
        return shapes.vectors(name, given, stack, size, axes[0], dtype)
    if name == "correlation":
        return forms.correlation(given, stack, aps, users, problem._antennas)
    if name == "steering":
        shape = (aps, users, problem._antennas)
        return shapes.blocks(name, given, stack, shape, "APs × users × antennas", dtype)
    if axes[0] != "rows" or not problem._is_central:
        return shapes.blocks(name, given, stack, (aps, users), "APs × users", dtype)
    if arrays.numbers(name, given, real=False).ndim == 1:
        row = shapes.vectors(name, given, stack, users, "users", dtype)
        return row._replace(
            array=row.array[..., None, :], axes=2, labels=row.labels._replace(stack=())
        )
    words = "one row, as they are central × users"
    return shapes.blocks(name, given, stack, (1, users), words, dtype)


def aligned(call: str, key: str, given: Any, problem: Held) -> arrays.Array:
    """An argument as the native call gets it: with its users and APs in the problem's order."""
    argument = {key: read(call, key, given, problem)}
    return shapes.settle(argument, problem.shape, known=problem._orders)[0][key]


def check(options: Run) -> tuple[int | None, bool]:
    """The threads, and whether the other drops go on after one has failed."""
    for unknown in options.keys() - Run.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {unknown!r}")
    mode = arrays.choice("errors", options.get("errors", "raise"), ["raise", "mark"])
    given = options.get("threads")
    threads = None if given is None else arrays.count("threads", given)
    if threads is not None and not 1 <= threads <= 1024:
        raise Error(f"threads is {threads}, but it must be between 1 and 1024")
    return threads, mode == "mark"


def is_left_out(call: str, key: str, value: object) -> bool:
    """Whether a value is None for an argument that has no default, which leaves it out."""
    if key not in CALLS[call]:
        raise TypeError(f"unexpected keyword argument {key!r}")
    return value is None and not CALLS[call][key].has_default


def run(call: str, problem: Held | None, options: Run, /, **given: Any) -> dict[str, Any]:
    """The results with the axes of the stack, and `failed` and `errors`.

    `given` has the arguments beside the problem's, by their keys. None leaves one out.
    """
    threads, keeps_going = check(options) if options else (None, False)
    values, stacked, table = ({} if problem is None else problem._native()), {}, CALLS[call]
    for key, value in given.items():
        if (value is None or key not in table) and is_left_out(call, key, value):
            continue
        if table[key].axes is None:
            values[key] = setting(call, key, value)
        else:
            stacked[key] = value if problem is None else read(call, key, value, problem)
    if problem is None:
        settled, stack, _ = shapes.settle(stacked)
    else:
        settled, stack, _ = shapes.settle(stacked, problem.shape, problem._column, problem._orders)
    if len(stack) > _MOST_AXES:
        raise Error(f"the stack has {len(stack)} axes, but this NumPy leaves room for {_MOST_AXES}")

    values |= settled
    listen = _listener(options.get("progress"), POLL.get())
    found, errors, notices = _core.run(call, values, stack, threads, keeps_going, listen)
    for topic, text in notices:
        warn(text, getattr(_errors, f"{topic}Warning"))
    if errors and not keeps_going:
        raise errors[0]
    if "lower" in found:
        found["bounds"] = Bounds(found.pop("lower"), found.pop("upper"))
    found["failed"], found["errors"] = failures(stack, errors), errors
    return found


def _listener(
    progress: Callable[[int], object] | None, poll: Callable[[], None] | None
) -> Callable[[int], None] | None:
    """What a native call tells of the drops that it has finished, if anything listens."""
    if progress is None and poll is None:
        return None

    def listen(finished: int) -> None:
        if poll is not None:
            poll()
        if finished and progress is not None:
            progress(finished)

    return listen


def keep_samples(limit: int | None = None) -> int:
    """Sets how much memory holds sampled moments, and returns the bytes that they take now.

    `Beams.of` and `Statistics.of` sample a drop when a call first needs it, and the process keeps
    the moments for all later calls, slices and SNRs. It also keeps the exact form of your own
    samples. What does not fit is sampled again, with the
    same results. A drop of the textbook's size takes about 7 MB.

    Args:
        limit: In bytes, and 1 GiB at first. 0 frees all, and keeps nothing. None changes nothing.
    """
    return _core.keep_samples(None if limit is None else arrays.count("limit", limit))


def one_or_each(given: dict[str, Any], *names: str) -> dict[str, Any]:
    """The arguments, where an array under one of these names has the key for such arrays."""
    each = [x for x in names if given[x] is not None and arrays.numbers(x, given[x]).size != 1]
    return {f"each_{name}" if name in each else name: value for name, value in given.items()}
