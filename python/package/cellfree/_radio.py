"""The numbers that describe a radio: its SNR, its quantizers, its aging and its fronthaul."""

from __future__ import annotations

from typing import Any, NamedTuple, Unpack, cast

from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _hardware
from ._errors import public
from ._hardware import Hardware
from ._lists import on_lists
from ._network import Uplink, checked
from ._results import Real, marked
from ._shapes import Argument
from ._stack import Run, run


@public
class Quantizer(NamedTuple):
    """The uniform quantizer with the least squared error for a real Gaussian signal of unit power.

    Attributes:
        step: The distance between two outputs, which are the odd multiples of half of it.
        gain: Bussgang's α. The output is α times the input, plus distortion of the power α (1 − α).
        squared_error: 1 − α, which is accurate even where α rounds to 1.
    """

    step: Real
    gain: Real
    squared_error: Real


def _entrywise(call: str, **given: ArrayLike) -> dict[str, Any]:
    """Runs a native call on each entry of arrays that broadcast."""
    read = {name: Argument(arrays.clean(arrays.numbers(name, x)), 0) for name, x in given.items()}
    return run(call, None, {}, **read)


def snr_from_power(power: ArrayLike, bandwidth: ArrayLike, noise_figure_db: ArrayLike) -> Real:
    """The linear SNR of a power in W, over the noise of a bandwidth in Hz at 290 K.

    It is for gains that are not yet divided by the noise. The paper's is that of 0.1 W, 20e6 Hz
    and 9 dB. Arrays broadcast.
    """
    given = {"power": power, "bandwidth": bandwidth, "noise_figure_db": noise_figure_db}
    return cast(Real, _entrywise("snr_from_power", **given)["snr"])


def jakes(speed: ArrayLike, carrier: ArrayLike, lag: ArrayLike) -> Real:
    """The `aging` of `Hardware` in Jakes's model: J₀(2π × speed × carrier × lag / c).

    Args:
        speed: A user's speed in m/s. Arrays broadcast.
        carrier: In Hz.
        lag: The whole time from the pilot to the data symbol, in s.
    """
    return cast(Real, _entrywise("jakes", speed=speed, carrier=carrier, lag=lag)["aging"])


def uniform_quantizer(bits: ArrayLike) -> Quantizer:
    """The best uniform quantizer for each of these numbers of bits, from 1 to 64."""
    found = _entrywise("uniform_quantizer", bits=bits)
    return Quantizer(*(found[name] for name in Quantizer._fields))


@on_lists
def fronthaul_load(
    net: Uplink,
    hardware: Hardware,
    coherence_length: int,
    coherence_time: float,
    **options: Unpack[Run],
) -> Real:
    """(..., M) what each AP sends over its fronthaul, in bit/s.

    With b bits, a raw fronthaul carries 2 b N for every symbol. A combined one carries 2 b for each
    data symbol and each user that the AP serves. An AP that serves nobody sends nothing, and one
    without a quantizer has an infinite load.

    Args:
        coherence_length: The symbols of a block, with its pilots.
        coherence_time: The time from one block to the next, in s. For a band that holds several
            blocks at once, multiply the result by their number.
    """
    block = {"coherence_length": coherence_length, "coherence_time": coherence_time}
    found = run("fronthaul_load", checked(net), options, **block, **_hardware.arguments(hardware))
    return marked(found, "load", options.get("errors"))
