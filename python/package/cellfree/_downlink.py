"""The downlink: conjugate beamforming, with a power limit at each AP."""

from typing import Unpack

from numpy.typing import ArrayLike

from . import _arrays as arrays
from ._arrays import Inputs, Shape, constants
from ._errors import Error
from ._network import Uplink, by_link, inputs_of
from ._results import DownlinkDesign, DownlinkSolution
from ._stack import Run, run


def _link(net: Uplink, snr: ArrayLike, max_power: ArrayLike) -> tuple[Inputs, dict[str, Shape]]:
    inputs = inputs_of(net)
    inputs["snr"] = arrays.scalars("snr", snr, net.shape), 0
    inputs["ap_max_power"] = arrays.vectors("max_power", max_power, net.shape, net.aps, "APs"), 1
    aps, users = (net.aps,), (net.users,)
    return inputs, {"amplitudes": aps + users, "ap_powers": aps, "sinr": users, "rates": users}


def downlink(
    net: Uplink,
    snr: ArrayLike,
    *,
    max_power: ArrayLike = 1.0,
    non_negative: bool = False,
    tolerance: float = 1e-9,
    **options: Unpack[Run],
) -> DownlinkSolution:
    """The amplitudes that maximize the least level, with bounds that prove it.

    The uplink's data SNR and caps play no part.

    Args:
        snr: (...) an AP's power of 1 over a user's noise, linear.
        max_power: (..., M) caps on the powers of the APs, in units of `snr`.
        non_negative: Allow no negative amplitude, as in the literature, and return its η too.
        tolerance: The relative gap between the bounds, from 1e-12 to 0.5.
    """
    inputs, outputs = _link(net, snr, max_power)
    tolerance = arrays.number("tolerance", tolerance)
    non_negative = arrays.flag("non_negative", non_negative)
    inputs |= constants(non_negative=non_negative, tolerance=tolerance)
    outputs |= {"bounds": (2,), "prices": (net.aps,)}
    if non_negative:
        outputs["eta"] = outputs["amplitudes"]
    return DownlinkSolution(**run("downlink", inputs, outputs, options))


def evaluate_downlink(
    net: Uplink,
    snr: ArrayLike,
    amplitudes: ArrayLike | None = None,
    *,
    eta: ArrayLike | None = None,
    max_power: ArrayLike = 1.0,
    within_caps: bool = False,
    **options: Unpack[Run],
) -> DownlinkDesign:
    """The SINRs and rates of your own amplitudes or η. `snr` and `max_power` are as in `downlink`.

    Args:
        amplitudes: (..., M, K). The squares of a row add up to the AP's power.
        eta: (..., M, K) the literature's η = amplitude² / (N γ), in their place.
        within_caps: First scale down each AP that is above its cap.
    """
    inputs, outputs = _link(net, snr, max_power)
    name, given = ("eta", eta) if amplitudes is None else ("amplitudes", amplitudes)
    if given is None or (amplitudes is not None and eta is not None):
        raise Error("either amplitudes or eta is required, and not both")
    inputs[name] = by_link(net, name, given)
    inputs |= constants(within_caps=arrays.flag("within_caps", within_caps))
    found = run("downlink", inputs, outputs | {"is_feasible": ()}, options)
    return DownlinkDesign(**found | {"is_feasible": found["is_feasible"] == 1})
