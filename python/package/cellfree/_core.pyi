"""The native module. Each function takes the `Call` first, and fills a row for each drop."""

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "MAX_ENTRIES",
    "MAX_MOMENTS",
    "available_threads",
    "baseline",
    "central",
    "evaluate",
    "evaluate_central",
    "evaluate_downlink",
    "evaluate_local",
    "evaluate_statistics",
    "layout",
    "least_powers",
    "local",
    "local_scattering",
    "maxmin",
    "optimize_downlink",
    "optimize_pilots",
    "preset",
    "problem_evaluate",
    "problem_least_powers",
    "problem_max_product",
    "problem_maxmin",
    "problem_sumrate",
    "realize",
    "rotations",
    "solve_statistics",
    "sumrate",
]

_Real = NDArray[np.float64]
_Complex = NDArray[np.complex128]
# The failures, each with its drop, text and factor; and the drops with a warning about units.
_Report = tuple[list[tuple[int, str, float | None]], list[tuple[int, str]]]
# Where the beams come from, the SNR and the caps.
_Beams = tuple[object, _Real, _Real]
# An objective's name, the floors, the targets and the fixed power.
_Goal = tuple[str, _Real | None, _Real | None, _Real | None]

MAX_ENTRIES: int
MAX_MOMENTS: int

def preset(textbook: bool, aps: int, users: int) -> str: ...
def maxmin(call: object, net: object, tolerance: float) -> _Report: ...
def baseline(call: object, net: object) -> _Report: ...
def least_powers(call: object, net: object, targets: _Real) -> _Report: ...
def sumrate(call: object, net: object) -> _Report: ...
def optimize_pilots(call: object, net: object, budget: int) -> _Report: ...
def evaluate(
    call: object, net: object, powers: _Real, receivers: _Real | None, uniform: bool
) -> _Report: ...
def local(call: object, sampler: object) -> _Report: ...
def central(call: object, sampler: object) -> _Report: ...
def evaluate_local(
    call: object, sampler: object, powers: _Real, weights: _Complex | None
) -> _Report: ...
def evaluate_central(call: object, sampler: object, powers: _Real) -> _Report: ...
def available_threads() -> int: ...
def realize(call: object, drops: object) -> _Report: ...
def layout(call: object, drops: object) -> _Report: ...
def local_scattering(
    call: object, drops: object, antennas: int, model: tuple[float, float, float, float]
) -> _Report: ...
def optimize_downlink(
    call: object,
    beams: _Beams,
    goal: _Goal,
    non_negative: bool,
    limits: tuple[float | None, int],
    watts: object,
) -> _Report: ...
def evaluate_downlink(
    call: object, beams: _Beams, rule: object, within_caps: bool, watts: object
) -> _Report: ...
def rotations(call: object, beams: _Beams) -> _Report: ...
def solve_statistics(call: object, statistics: object) -> _Report: ...
def evaluate_statistics(
    call: object, statistics: object, powers: _Real, weights: _Complex | None
) -> _Report: ...
def problem_maxmin(call: object, problem: object) -> _Report: ...
def problem_least_powers(call: object, problem: object, targets: _Real) -> _Report: ...
def problem_max_product(call: object, problem: object) -> _Report: ...
def problem_sumrate(call: object, problem: object) -> _Report: ...
def problem_evaluate(call: object, problem: object, powers: _Real) -> _Report: ...
