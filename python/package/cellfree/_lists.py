"""Drops of unequal size: a list of problems, as one call."""

from __future__ import annotations

import functools
import inspect
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import closing
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast, overload

import numpy as np

from . import _core
from ._errors import Error
from ._held import Held
from ._stack import POLL, Run, check
from ._stacked import Stacked

P = ParamSpec("P")
T = TypeVar("T", bound=Held, contravariant=True)
R = TypeVar("R")

# The arguments that are a vector in one drop.
_OF_USERS = {"powers", "rates", "targets", "floors", "combiner_powers", "start", "aps_per_user"}
_OF_APS = {"max_power", "users_per_ap", "ap_costs"}


class OnLists(Protocol[T, P, R]):
    @overload
    def __call__(self, problem: T, /, *args: P.args, **kwargs: P.kwargs) -> R: ...
    @overload
    def __call__(self, problems: Sequence[T], /, *args: Any, **kwargs: Any) -> list[R]: ...


def _items(given: Any) -> list[Any] | None:
    """The items of a list, or of a cell array as `loadmat` gives it. Anything else gives None."""
    if isinstance(given, Held):
        return None
    if isinstance(given, np.ndarray) and given.dtype == object and given.size in given.shape:
        return list(given.flat)
    return list(given) if isinstance(given, list | tuple) else None


def _spread(name: str, given: Any, problems: list[Any]) -> list[Any]:
    """An argument for each problem: a list has an entry for each, and anything else is for all."""
    items, count = _items(given), len(problems)
    if name == "vary" and all(isinstance(item, str) for item in items or [given]):
        return [given] * count
    cure = f"pass a list with one entry for each of the {count}, such as [x] * {count}"
    if isinstance(given, Stacked):
        return [given] * count
    if (np.size(given) != 1) if items is None else len(items) != count:
        raise Error(
            f"{name} is neither one value for all problems of the list, nor one for each: {cure}"
        )
    if items is None:
        return [given] * count
    things = "aps" if name in _OF_APS else "users" if name in _OF_USERS else ""
    sizes = {getattr(problem, things, 0) for problem in problems}
    if sizes == {count} and all(map(np.isscalar, items)) and len(set(items)) > 1:
        raise Error(
            f"{name} has two readings. For one number for each problem of the list, say "
            f"[[x] for x in {name}]. For one vector for all, {cure}"
        )
    return items


def _in_threads(
    solve: Callable[[int], R], places: range, threads: int | None
) -> Generator[R, None, None]:
    """The results in order. Closing the generator cancels the solves that are left."""
    has_ended = threading.Event()

    def poll() -> None:
        if has_ended.is_set():
            raise CancelledError

    pool = ThreadPoolExecutor(
        threads or _core.available_threads(), initializer=lambda: POLL.set(poll)
    )
    try:
        for future in [pool.submit(solve, place) for place in places]:
            # A wait without an end would miss a signal that another thread has taken.
            while not wait([future], timeout=0.05).done:
                pass
            yield future.result()
    finally:
        has_ended.set()
        pool.shutdown(cancel_futures=True)


def on_lists(function: Callable[Concatenate[T, P], R]) -> OnLists[T, P, R]:
    """Lets a call take a list of problems in place of one, and give the list of their results."""
    signature = inspect.signature(function)
    first = next(iter(signature.parameters))
    takes_drops = function.__annotations__.get("options") == "Unpack[Sampling]"

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        problems = _items(args[0] if args else kwargs.get(first))
        if problems is None:
            return function(*args, **kwargs)
        given = dict(signature.bind(*args, **kwargs).arguments)
        keywords = given.pop("options", {})
        options = cast(Run, {x: keywords.pop(x) for x in Run.__annotations__ if x in keywords})
        given |= keywords
        threads, progress = check(options)[0], options.get("progress")
        if takes_drops and given.get("drops") is None:
            # Networks that share their gains are a sweep, and share their samples too.
            gains = [id(getattr(problem, "gains", problem)) for problem in problems]
            firsts = {key: place for place, key in reversed(list(enumerate(gains)))}
            given["drops"] = [firsts[key] for key in gains]
        columns = {name: _spread(name, x, problems) for name, x in given.items() if name != first}

        def solve(place: int) -> Any:
            own = {name: column[place] for name, column in columns.items()}
            try:
                return cast(Any, function)(
                    problems[place], **own, errors=options.get("errors", "raise"), threads=1
                )
            except Error as error:
                error.args, error.index = (
                    (f"item {place} of the list: {error}",),
                    (place, *error.index),
                )
                raise

        # A score may depend on the state of the calling thread, as under `torch.no_grad()`.
        has_score = given.get("score") is not None
        places, results = range(len(problems)), []
        solved = (solve(x) for x in places) if has_score else _in_threads(solve, places, threads)
        with closing(solved):
            for problem, result in zip(problems, solved, strict=True):
                results.append(result)
                if progress is not None:
                    progress(np.size(getattr(result, "failed", problem.failed)))
        return results

    wrapper.__module__ = "cellfree"
    return cast(OnLists[T, P, R], wrapper)
