"""What beams and statistics share: moments from one of the crate's combiners, or from samples."""

from __future__ import annotations

import math
from dataclasses import fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _core
from . import _forms as forms
from . import _shapes as shapes
from ._arrays import Array
from ._errors import Error
from ._hardware import Hardware
from ._held import Held
from ._network import Uplink
from ._shapes import Argument
from ._stack import Run, is_left_out, read, run, setting


class Sampled(Held):
    """Moments that are your own, or else those of a combiner on the uplink `net`."""

    _AXES: ClassVar[dict[str, int]] = {
        "correlation": 4,
        "steering": 3,
        "factor": 2,
        **{field.name: 1 for field in fields(Hardware)},
        "nulled": 2,
        "combiner_powers": 1,
        "drops": 0,
        "batch_power": 3,
        "batch_mean": 4,
        "batch_variance": 4,
        "batch_covariance": 3,
        "channels": 4,
        "combiners": 4,
        "precoders": 4,
    }
    _SETTINGS: ClassVar[tuple[str, ...]] = (
        "samples",
        "seed",
        "phase",
        "null_share",
        "sample_count",
        "central",
        "normalize",
        "uncorrelated",
    )

    @property
    def _has_own_samples(self) -> bool:
        return "sample_count" in vars(self)

    def _upgrade(self, state: dict[str, Any]) -> None:
        super()._upgrade(state)
        for key in ("combiner", "precoder"):
            if state.get(key) in ("mmse", "partial_mmse"):
                state[key] = f"local_{state[key]}"
        if not state.get("combiner", state.get("precoder", "")).endswith("mmse"):
            # A closed form took these, and had no use for them.
            state.pop("samples", None)
            state.pop("seed", None)

    def _sample(
        self,
        call: str,
        net: Uplink,
        arguments: dict[str, Argument],
        check_units: bool,
        **given: Any,
    ) -> None:
        """Takes the uplink, and the other arguments of a native call."""
        settings = {
            x: setting(call, x, y)
            for x, y in given.items()
            if x not in self._AXES and not is_left_out(call, x, y)
        }
        for name in Sampled._AXES:
            if given.get(name) is not None:
                arguments[name] = read(call, name, given[name], net)
        self._hold(
            arguments,
            net,
            aps=net.aps,
            users=net.users,
            net=net,
            check_units=check_units,
            **settings,
        )
        # With no drop to work on, the call only checks that its options fit each other.
        _core.run(call, self._arguments(), (0, *self.shape), 1, False, None)
        if "drops" not in given and (given.get("combiner") or given["precoder"]).endswith("mmse"):
            # A slice of the stack then keeps its samples, and a sweep on one network shares them.
            networks = arrays.compact(net.gains).shape[:-2]
            places = np.arange(math.prod(networks), dtype=np.uint64).reshape(networks)
            vars(self)["drops"] = arrays.adopt(places)

    def _export(self, call: str, options: Run, *of_the_net: str) -> dict[str, Array]:
        """The arrays that remake it. For a combiner, they are its moments and some of the net's."""
        own = {name: vars(self)[name] for name in self._axes() if name not in Sampled._AXES}
        net = vars(self).get("net")
        if net is not None or self._has_own_samples:
            own.pop("data_snr", None)
            found = run(call, self, options)
            own |= {x: y for x, y in found.items() if x not in ("failed", "errors")}
            names = [] if net is None else net._axes().keys() & {*of_the_net, "active"}
            own |= {name: vars(net)[name] for name in names}
        if "own_mean" not in own and not vars(self).get("precoder", "").startswith("central"):
            own["aps"] = np.asarray(self._rows)
        return {name.removeprefix("own_"): array for name, array in own.items()} | self._switch()


def reduced(
    channels: ArrayLike, active: ArrayLike | None, options: Run, **given: Any
) -> tuple[dict[str, Argument], dict[str, Any], list[Error]]:
    """The arrays to hold of a user's samples, what else to hold, and the drops' errors.

    Those arrays are the moments of each batch, or the samples themselves where they are smaller.
    """
    first = forms.samples("channels", channels)
    shape, name = first.array.shape[-4:], "precoders" if "precoders" in given else "combiners"
    read = {"channels": first, name: forms.samples(name, given.pop(name), first.stack, shape)}
    settled, _, orders = shapes.settle(read | shapes.of_users(first.stack, shape[2], active))
    samples = {x: Argument(y, 1 if x == "active" else 4) for x, y in settled.items()}
    vectors = {x: y for x, y in samples.items() if x != "channels"}
    central, independent = arrays.flag("central", given["central"]), given.pop("independent")
    quiet = options | Run(progress=None)
    counted = run("count_pairs", None, quiet, central=central, independent=independent, **vectors)
    # A drop that is past the limit has no pairs, and must not pass as independent.
    keeps_samples = bool(np.any(counted["samples_are_smaller"] | counted["failed"]))
    pairs = None if keeps_samples else np.max(counted["pairs"], initial=0) or None
    slots = np.max(counted["slots"], initial=1)
    found = run("reduce_samples", None, options, pairs=pairs, slots=slots, **samples, **given)
    held = {"aps": shape[1], "users": shape[2], "sample_count": shape[0], "central": central}
    held |= {"check_units": given["check_units"], "orders": orders}
    if keeps_samples:
        arguments = {x: samples[x] for x in ("channels", name)}
        held |= {"normalize": given.get("normalize")}
    else:
        names = Sampled._AXES.keys() & found.keys()
        arguments = {x: Argument(arrays.adopt(found[x]), Sampled._AXES[x]) for x in sorted(names)}
    errors = {error.index: error for error in found["errors"] + counted["errors"]}
    return arguments, held, [errors[index] for index in sorted(errors)]
