"""From watts to bits per joule."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from numpy.typing import ArrayLike

from ._errors import Error, public
from ._stack import one_or_each


@public
@dataclass(frozen=True, eq=False)
class Consumption:
    """The power that a network draws, as in Ngo et al., "On the Total Energy Efficiency of
    Cell-Free Massive MIMO". As `consumption=`, it adds `bits_per_joule` to a downlink's result.

    Args:
        transmit: What an AP radiates at a power of 1, in W.
        bandwidth: In Hz.
        amplifier_efficiency: (..., M) or one number, up to 1.
        circuits: (..., M) or one number: what an AP draws for all its antennas, in W.
        fronthaul: The same for the fixed part of an AP's fronthaul.
        watts_per_gigabit: What that fronthaul adds for each Gbit/s of the network's throughput.
        data_share: The share of the time that carries downlink data, such as
            1 − pilot length / coherence length. It is required.
        asleep: (..., M) or one number: what an AP draws in all if it serves nobody, in W. It is
            required once an AP does, and for a search of the links or the APs.
        always_awake: In its place: such an AP still draws its circuits, fronthaul and traffic.
        links: (..., M, K) or one number: what a link draws while it serves, in W.
    """

    transmit: float
    bandwidth: float
    _: KW_ONLY
    amplifier_efficiency: ArrayLike = 1.0
    circuits: ArrayLike = 0.0
    fronthaul: ArrayLike = 0.0
    watts_per_gigabit: float = 0.0
    data_share: float | None = None
    asleep: ArrayLike | None = None
    always_awake: bool = False
    links: ArrayLike = 0.0

    def __post_init__(self) -> None:
        if self.data_share is None:
            raise Error(
                "data_share is required: give the share of the time that carries downlink data, "
                "such as 1 − pilot length / coherence length"
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Before that field came, an AP stayed awake unless `asleep` was given.
        vars(self).update({"always_awake": state.get("asleep") is None} | state)


def arguments(given: Consumption | None) -> dict[str, Any]:
    """A consumption as the arguments of a native call."""
    if given is None:
        return {}
    if not isinstance(given, Consumption) or given.transmit is None:
        raise Error(
            f"consumption is {given!r:.80}, but it must be a cellfree.Consumption of numbers"
        )
    # An early pickle lacks the later fields, and gets their defaults.
    values = {x.name: getattr(given, x.name) for x in fields(given)}
    return one_or_each(values, "circuits", "fronthaul", "asleep", "links")
