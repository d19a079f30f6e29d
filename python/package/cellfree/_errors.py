"""The exceptions and the warnings."""

import inspect
import warnings
from typing import TypeVar

T = TypeVar("T", bound=type)


def public(kind: T) -> T:
    """Makes pickles and tracebacks name a class by its public path."""
    kind.__module__ = "cellfree"
    return kind


@public
class Error(ValueError):
    """Bad input, or a solver that could not prove its answer."""

    index: tuple[int, ...] = ()
    """The place in the stack of the drop that failed."""
    argument: str | None = None
    """The argument or the quantity whose value is at fault, if one is."""
    entry: tuple[int | None, ...] = ()
    """The place of that value in one drop. None stands for a whole axis."""
    value: float | None = None
    """The value that is at fault."""


@public
class Infeasible(Error):
    """No powers within the caps meet the SINR targets or floors."""

    factor: float
    """The largest factor by which they can all be multiplied and then met."""


@public
class NotConverged(Error):
    """A solver stopped short of its tolerance. With best_effort=True, it returns its design."""

    bounds: tuple[float, float] | None = None
    """The lower and the upper bound that it reached, on the quantity that the message names."""
    residual: float | None = None
    """For a solver without bounds: how far its design was from the first-order conditions."""


@public
class Mistaken(Error):
    """The input would give a wrong number, as wrong units do. The message has the cure."""


@public
class CapWarning(UserWarning):
    """A design is above its caps, so its rates may be above the optimum."""


@public
class ToleranceWarning(UserWarning):
    """Floors or targets leave so little room that the gap or the residual misses the tolerance."""


def warn(text: str, category: type[Warning]) -> None:
    """Warns at the line that called the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)
