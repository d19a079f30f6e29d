"""From watts to bits per joule."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _shapes as shapes
from ._arrays import Shape
from ._errors import Error, public
from ._shapes import Argument


@public
@dataclass(frozen=True, eq=False)
class Consumption:
    """The power that a network draws, as in Ngo et al., "On the Total Energy Efficiency of
    Cell-Free Massive MIMO". As `consumption=`, it adds `bits_per_joule` to a downlink's result.

    Args:
        transmit: What an AP radiates at a power of 1, in W.
        bandwidth: In Hz.
        amplifier_efficiency: (..., M) or one number, up to 1.
        circuits: What one AP draws for all its antennas, in W.
        fronthaul: The fixed part of one AP's fronthaul, in W.
        watts_per_gigabit: What that fronthaul adds for each Gbit/s of the network's throughput.
        data_share: The share of the time that carries downlink data.
    """

    transmit: float
    bandwidth: float
    _: KW_ONLY
    amplifier_efficiency: ArrayLike = 1.0
    circuits: float = 0.0
    fronthaul: float = 0.0
    watts_per_gigabit: float = 0.0
    data_share: float = 1.0


def read(given: Consumption, stack: Shape, aps: int) -> tuple[Argument, dict[str, float]]:
    """The amplifiers' efficiencies, and the numbers that all drops share."""
    if not isinstance(given, Consumption):
        raise Error(f"consumption is {given!r:.80}, but it must be a cellfree.Consumption")
    values = dict(vars(given))
    name = "amplifier_efficiency"
    amplifiers = shapes.vectors(name, values.pop(name), stack, aps, "APs")
    return amplifiers, {name: arrays.number(name, value) for name, value in values.items()}
