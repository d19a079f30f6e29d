"""The exceptions and the warnings, and the crate's messages in Python's terms."""

import inspect
import re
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


@public
class Infeasible(Error):
    """No powers within the caps meet the SINR targets or floors."""

    factor: float
    """The largest factor by which they can all be multiplied and then met."""


@public
class UnitsWarning(UserWarning):
    """The input is legal, but its units look wrong."""


@public
class ShapeWarning(UserWarning):
    """An array has two readings. The text says which was taken, and how to ask for each."""


@public
class CapWarning(UserWarning):
    """A design is above its caps, so its rates may be above the optimum."""


@public
class PhaseWarning(UserWarning):
    """Your own beams were turned, so their results are not those of the beams as given."""


@public
class SamplingWarning(UserWarning):
    """One network is sampled anew at each point of a sweep, so its curve is not smooth."""


@public
class ToleranceWarning(UserWarning):
    """Floors or targets leave so little room that the gap or the residual misses the tolerance."""


def warn(text: str, category: type[Warning]) -> None:
    """Warns at the line that called the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)


# The crate's names for arguments and cures. What is left of its paths are the names of solvers.
_TERMS = {
    r"Fading::from_db": "10 ** (gains / 10)",
    r"Fading::from_path_loss_db": "10 ** (-gains / 10)",
    r"use Fading::from_linear": "pass the linear gains as they are",
    r": use Snr::from_power": ", which is 10 ** 11.2",
    r"Snr::linear\((.*?)\)": r"\1",
    r"use Pilots::from_indices": "pass pilot indices",
    r"turn\(true\)": "turn=True",
    r"turn\(false\)": "turn=False",
    r"Dual::non_negative": "non_negative=True",
    r" for dense solvers: .*": "",
    r"pilot_snr_per_user": "pilot_snr",
    r"^pilot indices": "pilots",
    r"^pilot sequences": "pilots",
    r"^the norm of pilot sequences\[": "the norm of pilots[:, ",
    r"^the count of serving APs": "serving_strongest",
    r"^share\b": "serving_gain_share",
    r"^the pilot length": "pilot_length",
    r"^the area's side in m": "side",
    r"^the (height|spacing) in \w+": r"\1",
    r"^the (azimuth|elevation) spread in degrees": r"\1_spread",
    r"^amplifier_efficiencies": "amplifier_efficiency",
    r"^(\w+) in (W|Hz)\b": r"\1",
    r"^matrix\b": "coupling",
    r"\bmatrices(?=\[| has)": "correlation",
    r"move the first two axes to the end": "use np.moveaxis(x, (0, 1), (-2, -1))",
    r" at line \d+ column \d+$": "",
    r"\w+(::\w+)+": "the solver",
}


def translated(text: str) -> str:
    """A message of the crate, with Python's arguments and cures."""
    for theirs, ours in _TERMS.items():
        text = re.sub(theirs, ours, text)
    return text
