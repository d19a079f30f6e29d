"""What beams and statistics share: moments from one of the crate's combiners, or from samples."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _shapes as shapes
from ._arrays import Array
from ._errors import Error
from ._held import Held
from ._network import Uplink
from ._shapes import Argument
from ._stack import Run, check_sweep, is_left_out, read, run, setting


class Sampled(Held):
    """Moments that are your own, or else those of a combiner on the uplink `net`."""

    _AXES: ClassVar[dict[str, int]] = {
        "correlation": 4,
        "steering": 3,
        "factor": 2,
        "nulled": 2,
        "combiner_powers": 1,
        "drops": 0,
        "batch_power": 3,
        "batch_mean": 4,
        "batch_variance": 4,
        "batch_covariance": 3,
    }
    _SETTINGS: ClassVar[tuple[str, ...]] = (
        "samples",
        "seed",
        "phase",
        "null_share",
        "sample_count",
        "central",
    )

    def _sample(self, call: str, net: Uplink, arguments: dict[str, Argument], **given: Any) -> None:
        """Takes the uplink, and the other arguments of a native call."""
        settings = {
            x: setting(call, x, y)
            for x, y in given.items()
            if x not in self._AXES and not is_left_out(call, x, y)
        }
        for name in Sampled._AXES:
            if given.get(name) is not None:
                arguments[name] = read(call, name, given[name], net)
        self._hold(arguments, net, aps=net.aps, users=net.users, net=net, **settings)
        if given["drops"] is None and (given.get("combiner") or given["precoder"]).endswith("mmse"):
            check_sweep(self.shape, net.gains.shape[:-2])
            # A slice of the stack then keeps its samples.
            places = np.arange(math.prod(self.shape), dtype=np.uint64).reshape(self.shape)
            vars(self)["drops"] = arrays.adopt(places)

    def _export(self, call: str, options: Run, *of_the_net: str) -> dict[str, Array]:
        """Its own arrays. Those of a combiner are its moments, with some of the uplink's."""
        own = {name: vars(self)[name] for name in self._axes() if name not in Sampled._AXES}
        net = vars(self).get("net")
        if net is not None or "batch_power" in vars(self):
            own.pop("data_snr", None)
            found = run(call, self, options)
            own |= {x: y for x, y in found.items() if x not in ("failed", "errors")}
            names = [] if net is None else net._axes().keys() & {*of_the_net, "active"}
            own |= {name: vars(net)[name] for name in names}
        if "own_mean" not in own and not vars(self).get("precoder", "").startswith("central"):
            own["aps"] = np.asarray(self._rows)
        return {name.removeprefix("own_"): array for name, array in own.items()}


def reduced(
    channels: ArrayLike, active: ArrayLike | None, options: Run, **given: Any
) -> tuple[dict[str, Argument], dict[str, Any], list[Error]]:
    """The moments of each batch of a user's samples, what else to hold, and the drops' errors."""
    first = given["channels"] = shapes.samples("channels", channels)
    stack, shape = first.stack, first.array.shape[-4:]
    name = "precoders" if "precoders" in given else "combiners"
    given[name] = shapes.samples(name, given[name], stack, shape)
    given |= shapes.of_users(stack, shape[2], active)
    central, independent = arrays.flag("central", given["central"]), given["independent"]
    if not central and independent is not None and not arrays.flag("independent", independent):
        vectors = {key: given[key] for key in (name, "active") if key in given}
        counted = run("count_pairs", None, options | Run(progress=None), **vectors)
        given["pairs"] = counted["pairs"].max(initial=0)
    found = run("reduce_samples", None, options, **given)
    arguments = {
        x: Argument(arrays.adopt(found[x]), n) for x, n in Sampled._AXES.items() if x in found
    }
    held = {"aps": shape[1], "users": shape[2], "sample_count": shape[0]}
    return arguments, held | {"central": central}, found["errors"]
