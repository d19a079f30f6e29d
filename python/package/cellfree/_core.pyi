"""The native module: the table of calls, and one function that runs any of them."""

from collections.abc import Callable, Sequence
from typing import Any

from ._errors import Error

__all__ = ["MAX_ENTRIES", "available_threads", "calls", "keep_samples", "run"]

# A key, a name, a kind, the choices, the axes unless it is a setting, and whether it has a default.
_Parameter = tuple[str, str, str, list[str], list[str] | None, bool]

MAX_ENTRIES: int

def available_threads() -> int: ...
def calls() -> list[tuple[str, list[_Parameter]]]: ...
def keep_samples(limit: int | None) -> int: ...
def run(
    name: str,
    arguments: dict[str, Any],
    stack: Sequence[int],
    threads: int | None,
    keeps_going: bool,
    listen: Callable[[int], None] | None,
) -> tuple[dict[str, Any], list[Error], list[tuple[str, str]]]: ...
