from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

__all__ = ["MAX_ENTRIES", "preset", "run"]

MAX_ENTRIES: int

def preset(textbook: bool, aps: int, users: int) -> str: ...
def run(
    options: object,
    shape: tuple[int, ...],
    drops: NDArray[np.uint64],
    inputs: dict[str, NDArray[np.float64]],
    outputs: dict[str, NDArray[np.float64]],
    progress: Callable[[int], object] | None,
) -> tuple[list[tuple[int, str, float | None]], list[tuple[int, str]]]: ...
