"""The rates of a given design, on any model."""

from __future__ import annotations

from typing import Any, Literal, Unpack

from numpy.typing import ArrayLike

from ._beams import Beams
from ._channels import Channels
from ._energy import Consumption
from ._errors import Error
from ._lists import on_lists
from ._network import Uplink, checked
from ._optimize import Model, check_model
from ._problems import Problem, Statistics
from ._results import Design, Optimum
from ._stack import Run, run
from ._uplink import Receivers, receivers_of, uplink_design

# The optional arguments that each kind of model takes.
_TAKES: dict[type, set[str]] = {
    Uplink: {"receivers", "allow_unserved"},
    Statistics: {"receivers"},
    Problem: set(),
    Beams: {"eta", "allow_unserved", "consumption"},
    Channels: {"consumption"},
}


@on_lists
def evaluate(
    model: Model,
    powers: Optimum | ArrayLike | None = None,
    receivers: Receivers | None = None,
    *,
    eta: ArrayLike | Literal["equal"] | None = None,
    within_caps: bool | None = None,
    allow_unserved: bool = False,
    consumption: Consumption | None = None,
    **options: Unpack[Run],
) -> Any:
    """The SINRs and rates of an `Optimum`, or of the arrays of your own design, on any model.

    To learn what an optimum delivers, evaluate it on a model with new samples.

        model         arrays                                        result
        Uplink        (..., K) powers, and receivers                Design
        Statistics    (..., K) powers, and receivers                CombiningDesign
        Problem       (..., K) powers                               PowerDesign
        Beams         amplitudes or eta, as in `Beams.evaluate`     DownlinkDesign
        Channels      precoders, as in `Channels.evaluate`          Precoding

    Args:
        powers: The powers in units of the data SNR, the amplitudes or the precoders. Or an
            `Optimum` of the same kind of model, which brings its receivers too. On `Channels`, it
            precodes the samples by its recipe.
        receivers: "optimal" for these powers, which is the default, "uniform" as in `baseline`, or
            (..., M, K) weights. "nearly_optimal" ones count only the users that share an AP with
            each user.
        eta: For conjugate beams, in place of amplitudes.
        within_caps: First bring what is above a cap down to it. Otherwise that gives a
            `CapWarning`. Default: False, but True for an optimum's recipe.
        allow_unserved: For an uplink or conjugate beams: give a user with no serving AP, or no
            weight on one, a rate of 0 in place of an error. Unlike a user that is not active, it
            still sends, and counts in `min_rate`.
        consumption: For a downlink. It adds `bits_per_joule`.
    """
    kind = check_model(model)
    given: dict[str, Any] = {}
    if receivers is not None:
        given["receivers"] = receivers
    if eta is not None:
        given["eta"] = eta
    if consumption is not None:
        given["consumption"] = consumption
    if allow_unserved is not False:
        given["allow_unserved"] = allow_unserved
    if not _TAKES[kind].issuperset(given):
        name = min(given.keys() - _TAKES[kind])
        raise Error(f"{name} does not go with a model of the type {kind.__name__}: leave it out")
    if within_caps is not None:
        given["within_caps"] = within_caps
    if isinstance(model, Beams):
        return model.evaluate(powers, **given, **options)
    if powers is None:
        raise Error("powers is required: give a design, or an optimum")
    given.pop("receivers", None)
    if isinstance(model, Uplink):
        given["powers"], fixed = uplink_design(powers, receivers, "receivers", "an Uplink")
        given |= receivers_of(model, fixed)
        return Design._of(run("evaluate", model, options, **given))
    if isinstance(model, Statistics):
        return model.evaluate(powers, receivers, **given, **options)
    return model.evaluate(powers, **given, **options)


@on_lists
def fractional_powers(
    net: Uplink, exponent: float, receivers: Receivers = "optimal", **options: Unpack[Run]
) -> Design:
    """Powers that go as a user's total gain at its APs to an exponent, and their rates.

    Args:
        exponent: From −1 to 1. −0.5 favours the weak users, and 0 is full power.
        receivers: As in `evaluate`.
    """
    rule = {"exponent": exponent} | receivers_of(net, receivers)
    return Design._of(run("fractional_powers", checked(net), options, **rule))
