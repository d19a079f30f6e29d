"""Runs one function of the native module on every drop of a stack."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Concatenate, Literal, NamedTuple, ParamSpec, TypedDict

import numpy as np

from . import _arrays as arrays
from . import _shapes as shapes
from ._arrays import Array, Shape
from ._errors import Error, Infeasible, UnitsWarning, translated, warn
from ._held import Held
from ._results import Bounds
from ._shapes import Argument

P = ParamSpec("P")
Report = tuple[list[tuple[int, str, float | None]], list[tuple[int, str]]]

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


class Field(NamedTuple):
    """One drop's part of a result."""

    shape: Shape
    dtype: type = np.float64
    missing: float = np.nan
    """Its value in a drop that failed."""
    by_user: bool = False
    """Whether the crate holds it with a row for each user, which is then the fast order to copy."""


class Call:
    """One call on a stack. The native module reads these attributes."""

    def __init__(self, problem: Held | None, options: Run) -> None:
        for unknown in options.keys() - Run.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {unknown!r}")
        mode = arrays.choice("errors", options.get("errors", "raise"), ["raise", "mark"])
        threads = options.get("threads")
        self.threads = None if threads is None else arrays.count("threads", threads)
        if self.threads is not None and not 1 <= self.threads <= 1024:
            raise Error(f"threads is {self.threads}, but it must be between 1 and 1024")
        self.shape, self.column = ((), "") if problem is None else (problem.shape, problem._column)
        self.orders = () if problem is None else problem._orders
        self.keep_going, self.progress = mode == "mark", options.get("progress")
        self.rows: dict[str, Array] = {}
        self.memory, self.poll = 0, POLL.get()
        self.warning: type[Warning] | None = UnitsWarning
        """The kind of the native function's warnings, or None to drop them."""

    def read(self, **arguments: Argument | None) -> dict[str, Array]:
        """Those arguments that are given, in their final readings. Their axes join the stack."""
        given = {name: x for name, x in arguments.items() if x is not None}
        shapes.orders(self.orders, given)
        settled, self.shape = shapes.settle(given, self.shape, self.column)
        return settled

    def run(
        self,
        function: Callable[Concatenate[Call, P], Report],
        fields: dict[str, Field],
        room: int,
        /,
        *arguments: P.args,
        **keywords: P.kwargs,
    ) -> dict[str, Any]:
        """The fields with the axes of the stack, and `failed` and `errors`.

        A drop takes at most `room` numbers of memory in the crate.
        """
        stack, size, self.memory = self.shape, math.prod(self.shape), min(8 * room, 2**62)
        self.rows = {
            name: np.empty((size, math.prod(x.shape)), x.dtype) for name, x in fields.items()
        }
        try:
            failures, doubts = function(self, *arguments, **keywords)
        except Error as error:
            raise Error(translated(str(error))) from None

        if doubts and self.warning:
            first, text = min(doubts)
            where = f"{len(doubts)} of {size} drops, first {_name(first, stack)}: " if stack else ""
            advice = " (In Python, gains and SNRs are linear: use 10 ** (gain_db / 10).)"
            warn(where + translated(text) + advice * (self.warning is UnitsWarning), self.warning)
        errors = [_error(*failure, stack) for failure in sorted(failures)]
        if errors and not self.keep_going:
            raise errors[0]
        failed = np.zeros(size, dtype=bool)
        failed[[index for index, _, _ in failures]] = True

        found: dict[str, Any] = {"failed": failed.reshape(stack)[()], "errors": errors}
        for name, field in fields.items():
            rows = self.rows[name]
            if errors:
                rows[failed] = field.missing
            if field.by_user:
                found[name] = rows.reshape(stack + field.shape[::-1]).swapaxes(-1, -2)
            else:
                found[name] = rows.reshape(stack + field.shape)[()]
        if "lower" in found:
            found["bounds"] = Bounds(found.pop("lower"), found.pop("upper"))
        return found


BOUNDS = {"lower": Field(()), "upper": Field(())}


def _place(index: int, stack: Shape) -> Shape:
    return tuple(int(i) for i in np.unravel_index(index, stack)) if stack else ()


def _name(index: int, stack: Shape) -> str:
    return f"drop {index if len(stack) == 1 else _place(index, stack)}"


def _error(index: int, text: str, factor: float | None, stack: Shape) -> Error:
    text = f"{_name(index, stack)} failed: {translated(text)}" if stack else translated(text)
    if factor is None:
        error = Error(text)
    else:
        error = Infeasible(text)
        error.factor = factor
    error.index = _place(index, stack)
    return error
