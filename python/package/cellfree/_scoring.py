"""The loop in which a search gets the scores of its networks from a function."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _arrays as arrays
from . import _core
from ._errors import Error
from ._network import Uplink
from ._shapes import Argument
from ._stack import POLL, Run, run

Score = Callable[[Uplink], Any]


def scored(net: Uplink, score: Score, options: Run, given: dict[str, Any]) -> dict[str, Any]:
    """The results of the native search with these arguments. The function runs in this thread."""
    if not callable(score):
        raise Error(f"score is {score!r:.80}, but it must be a function of a cellfree.Uplink")
    quiet, progress = options | Run(progress=None), options.get("progress")
    session = run("search_session", None, {})["session"]
    try:
        tasks = np.asarray(run("search_prepare", net, quiet, session=session, **given)["tasks"])
        for place in np.ndindex(tasks.shape):
            if tasks[place]:
                own = place[len(place) - len(net.shape) :]
                one = net[tuple(min(i, n - 1) for i, n in zip(own, net.shape, strict=True))]
                _serve(one, score, int(session), int(tasks[place]), "vary_pilots" in given)
            if progress is not None:
                progress(1)
        done = Argument(tasks.astype(np.float64), 0)
        return run("search", net, quiet, session=session, tasks=done, **given)
    finally:
        run("search_session", None, {}, session=session)


def _serve(net: Uplink, score: Score, session: int, task: int, has_pilots: bool) -> None:
    """Scores the networks of one drop until its search has ended."""
    names = {"session": session, "task": task, "aps": net.aps, "users": net.users}
    answer: dict[str, float] = {}
    serving = b""
    while True:
        if (poll := POLL.get()) is not None:
            poll()
        step, errors, _ = _core.run("search_step", names | answer, (), 1, False, None)
        if errors:
            raise errors[0]
        if step["has_ended"]:
            return
        answer = {}
        if step["has_network"]:
            if (entries := step["serving"].tobytes()) != serving:
                net, serving = net.replace(serving=arrays.adopt(step["serving"])), entries
            has_indices = has_pilots and step["has_indices"]
            value = score(net.replace(pilots=arrays.adopt(step["pilots"])) if has_indices else net)
            if value is None:
                raise Error("the score is None, but its function must return a number")
            answer = {"score": arrays.number("the score", value)}
