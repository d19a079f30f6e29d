"""What `Beams.of` and `Statistics.of` share: one of the crate's combiners, on an uplink."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np

from . import _arrays as arrays
from ._arrays import Array
from ._held import Held
from ._network import Uplink
from ._shapes import Argument
from ._stack import Run, check_sweep, read, run, setting


class Sampled(Held):
    """Moments that are your own, or else those of a combiner on the uplink `net`."""

    _AXES: ClassVar[dict[str, int]] = {"correlation": 4, "combiner_powers": 1, "drops": 0}

    def _sample(self, call: str, net: Uplink, arguments: dict[str, Argument], **given: Any) -> None:
        """Takes the uplink, and the other arguments of a native call."""
        settings = {x: setting(call, x, y) for x, y in given.items() if x not in self._AXES}
        for name in Sampled._AXES:
            if given[name] is not None:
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
        if "own_mean" not in own and not vars(self).get("precoder", "").startswith("central"):
            own["aps"] = np.asarray(self._rows)
        if (net := vars(self).get("net")) is None:
            return own
        found = run(call, self, options)
        moments = {x: y for x, y in found.items() if x not in ("failed", "errors")}
        return (
            moments | own | {x: vars(net)[x] for x in net._axes() if x in (*of_the_net, "active")}
        )
