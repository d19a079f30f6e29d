"""An uplink's receivers as arguments, its net rates, and the variances of its estimates."""

from __future__ import annotations

from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error
from ._lists import on_lists
from ._network import Uplink, checked
from ._results import Optimum, marked
from ._stack import Run, run

Receivers = ArrayLike | Literal["optimal", "uniform", "nearly_optimal"]


def receivers_of(net: Uplink, given: Receivers | None) -> dict[str, Receivers | None]:
    """Receivers as a native argument. Under a correlation they are complex, with another key."""
    array = "receivers" if checked(net).correlation is None else "weights"
    return {"receiver_rule" if isinstance(given, str) else array: given}


def weights_of(given: Receivers | None) -> dict[str, Receivers | None]:
    return {"weight_rule" if isinstance(given, str) else "weights": given}


def uplink_design(
    design: Optimum | ArrayLike, receivers: Receivers | None, name: str | None, model: str
) -> tuple[Any, Any]:
    """The powers and the receivers to score. An optimum has its receivers under this name, or
    none if the model has none."""
    if not isinstance(design, Optimum):
        return design, receivers
    if design.ap_powers is not None:
        raise Error(f"the optimum is a downlink's, so it is not a design for {model}")
    has_own = design.receivers is not None or design.weights is not None
    if has_own and receivers is not None:
        raise Error("receivers are given, but the optimum brings its own: pass its powers instead")
    if name is None or receivers is not None:
        return design._part("powers", 1, model), receivers
    return design._part("powers", 1, model), design._part(name, 2, model)


@on_lists
def net_rates(
    net: Uplink, rates: ArrayLike, coherence_length: int, **options: Unpack[Run]
) -> NDArray[np.float64]:
    """(..., K) rates times 1 − τ / `coherence_length`: the share of a block that carries data."""
    found = run("net_rates", checked(net), options, rates=rates, coherence_length=coherence_length)
    return marked(found, "rates", options.get("errors"))


@on_lists
def estimate_variances(net: Uplink, **options: Unpack[Run]) -> NDArray[np.float64]:
    """(..., M, K) the variances γ of the MMSE channel estimates, at one uncorrelated antenna."""
    found = run("estimate_variances", checked(net), options)
    return marked(found, "variances", options.get("errors"))
