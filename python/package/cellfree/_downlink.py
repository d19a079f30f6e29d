"""The downlink: conjugate beamforming, with a power limit at each AP."""

from __future__ import annotations

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _core
from . import _shapes as shapes
from ._errors import CapWarning, Error, warn
from ._network import Uplink, checked
from ._results import DownlinkDesign, DownlinkSolution
from ._shapes import Argument
from ._stack import BOUNDS, Call, Field, Run
from ._uplink import room_of


def _link(net: Uplink, snr: ArrayLike, max_power: ArrayLike) -> dict[str, Argument]:
    return {
        "snr": shapes.scalars("snr", snr, net.shape),
        "max_power": shapes.vectors("max_power", max_power, net.shape, net.aps, "APs"),
    }


def _design(net: Uplink) -> dict[str, Field]:
    return dict.fromkeys(["sinr", "rates"], Field((net.users,))) | {
        "amplitudes": Field((net.aps, net.users), by_user=True),
        "ap_powers": Field((net.aps,)),
    }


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
    call = Call(checked(net), options)
    given = call.read(**_link(net, snr, max_power))
    settings = arrays.flag("non_negative", non_negative), arrays.number("tolerance", tolerance)
    fields = _design(net) | BOUNDS | {"prices": Field((net.aps,))}
    if settings[0]:
        fields["eta"] = fields["amplitudes"]
    link = net, given["snr"], given["max_power"]
    return DownlinkSolution(**call.run(_core.downlink, fields, room_of(net), link, *settings))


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
    call = Call(checked(net), options)
    name, values = ("eta", eta) if amplitudes is None else ("amplitudes", amplitudes)
    if values is None or (amplitudes is not None and eta is not None):
        raise Error("either amplitudes or eta is required, and not both")
    design = shapes.blocks(name, values, net.shape, (net.aps, net.users), "APs × users")
    given = call.read(**_link(net, snr, max_power), **{name: design})
    link, within_caps = (
        (net, given["snr"], given["max_power"]),
        arrays.flag("within_caps", within_caps),
    )
    fields = _design(net) | {"is_feasible": Field((), np.bool_, False)}
    found = call.run(
        _core.evaluate_downlink, fields, room_of(net), link, given[name], name == "eta", within_caps
    )
    above = ~(found["is_feasible"] | found["failed"])
    if above.any():
        where = f" in {above.sum()} of {above.size} drops" if above.ndim else ""
        warn(
            f"{name} puts APs above their max_power{where}, so the rates may be above the "
            "optimum: for a fair score, pass within_caps=True",
            CapWarning,
        )
    return DownlinkDesign(**found)
