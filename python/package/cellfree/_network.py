"""One uplink, or a stack of them."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _labels, _pilots
from . import _shapes as shapes
from ._arrays import Array, Shape
from ._errors import Error, public
from ._held import Held
from ._shapes import Argument


@public
class Uplink(Held):
    """The uplink of one network, or of a stack of drops.

    The arguments are copied, and broadcast against the leading axes of the gains. A vector may also
    be 1 × K or K × 1, and a number 1 × 1. Shapes are checked here, and each drop's values when it
    is solved. A stack has a `len`, and takes indices, slices and masks. Drops of unequal size go in
    a list, with an Uplink for each, which every call takes.

    Args:
        gains: (..., M, K) linear large-scale gains. 0 blocks a link.
        pilots: (..., K) indices from 0, with `pilot_length`; or (..., τ, K) real or complex
            sequences, each column of unit norm. Default: orthogonal pilots.
        pilot_indices: In place of `pilots`, where indices would look like sequences.
        pilot_length: τ, which indices need and which need not be K.
        pilot_snr: (..., K) or one number: a pilot symbol's power over the noise, linear. For gains
            that are over the noise already, it is the power.
        data_snr: (...) the same for data at a power of 1.
        antennas: N, at each AP.
        serving: (..., M, K) mask of the APs that serve each user. Default: all.
        max_power: (..., K) caps on the powers, in units of `data_snr`.
        priorities: (..., K) weights w. Max-min equalizes the levels SINR / w.
        active: (..., K) mask of the users that take part. The others send no pilot and no data,
            have powers and rates of 0, and count in no minimum. Default: all.
    """

    _AXES: ClassVar = {
        "gains": 2,
        "pilots": 1,
        "pilot_snr": 1,
        "data_snr": 0,
        "max_power": 1,
        "priorities": 1,
        "serving": 2,
        "active": 1,
    }
    _SETTINGS = ("pilot_length", "antennas")

    aps: int
    gains: Array
    pilots: Array
    pilot_length: int
    pilot_snr: Array
    data_snr: Array
    antennas: int
    serving: Array | None
    max_power: Array
    priorities: Array

    def __init__(
        self,
        gains: ArrayLike,
        pilots: ArrayLike | None = None,
        *,
        pilot_indices: ArrayLike | None = None,
        pilot_length: ArrayLike | None = None,
        pilot_snr: ArrayLike,
        data_snr: ArrayLike,
        antennas: ArrayLike = 1,
        serving: ArrayLike | None = None,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        active: ArrayLike | None = None,
    ) -> None:
        given = dict(
            gains=gains,
            pilots=pilots,
            pilot_indices=pilot_indices,
            pilot_length=pilot_length,
            pilot_snr=pilot_snr,
            data_snr=data_snr,
            antennas=antennas,
            serving=serving,
            max_power=max_power,
            priorities=priorities,
            active=active,
        )
        self._read(given, None)

    def replace(self, **changes: ArrayLike | None) -> Uplink:
        """The same uplink with some arguments changed. The others are shared, and not read again.

        New pilot indices keep the pilot length, and new sequences bring their own.
        """
        for name in changes.keys() - {*self._AXES, "pilot_indices", "pilot_length", "antennas"}:
            raise TypeError(f"unexpected keyword argument {name!r}")
        net = Uplink.__new__(Uplink)
        net._read(changes, self)
        if net.shape == self.shape and "gains" not in changes:
            net.errors.extend(self.errors)
        return net

    def to_dict(self) -> dict[str, Array]:
        """The arguments that remake it, as plain arrays for `np.savez` and `scipy.io.savemat`."""
        names = [*self._axes(), "pilot_length", "antennas"]
        return {name: np.asarray(vars(self)[name]) for name in names}

    def _axes(self) -> dict[str, int]:
        return super()._axes() | ({"pilots": 2} if self._has_sequences() else {})

    def _arguments(self) -> dict[str, Any]:
        arguments = super()._arguments()
        if self._has_sequences():
            return {"sequences": arguments.pop("pilots")} | arguments
        return arguments | {"pilots": self.pilots.view(np.uint64)}

    def _has_sequences(self) -> bool:
        return getattr(self.pilots, "dtype", None) == np.complex128

    def _read(self, given: dict[str, Any], old: Uplink | None) -> None:
        """Reads the given arguments. Those that are left out are the old uplink's."""
        values = (vars(old) if old else {}) | given
        gains = shapes.leading("gains", values["gains"], "APs, users")
        stack, (aps, users) = gains.stack, gains.array.shape[-2:]

        def read(name: str) -> Argument:
            value, axes = values[name], self._AXES[name]
            if name not in given and value.shape[value.ndim - axes :] == (aps, users)[2 - axes :]:
                return Argument(value, axes, column=name * (values.get("_column") == name))
            if name == "serving":
                return shapes.blocks(name, value, stack, (aps, users), "APs × users", np.bool_)
            if name == "active":
                return shapes.mask(value, stack, users)
            if name == "data_snr":
                return shapes.scalars(name, value, stack)
            return shapes.vectors(name, value, stack, users, "users")

        names = ["pilot_snr", "data_snr", "max_power", "priorities"]
        names += [name for name in ("serving", "active") if values.get(name) is not None]
        try:
            arguments = {"gains": gains} | {x: read(x) for x in names}
            others = shapes.joined(argument.stack for argument in arguments.values()) or stack
            arguments["pilots"], length = _read_pilots(given, old, stack, others, users)
            source = given.get("pilots" if given.get("pilot_indices") is None else "pilot_indices")
            is_column = getattr(source, "shape", None) == (users, 1)
            axes = ["τ", "users"][-arguments["pilots"].axes :]
            orders = _labels.read("pilots", source, axes, is_column=is_column)
            arguments["pilots"] = arguments["pilots"]._replace(orders=orders)
        except Error as error:
            raise Error(f"{error}{_order_of_gains(gains.array.shape, given)}") from None
        antennas = arrays.count("antennas", values["antennas"])
        if old and old._orders:
            vars(self).update(_orders=[x for x in old._orders if x[0] not in given])
        self._hold(
            arguments, aps=aps, users=users, antennas=antennas, pilot_length=length, serving=None
        )

    def __repr__(self) -> str:
        return self._describe(
            f"M = {self.aps}, K = {self.users}, N = {self.antennas}, τ = {self.pilot_length}"
        )


def checked(net: Uplink) -> Uplink:
    if not isinstance(net, Uplink):
        raise TypeError(f"net is of type {type(net).__name__}, but it must be a cellfree.Uplink")
    return net


def _read_pilots(
    given: dict[str, Any], old: Uplink | None, stack: Shape, others: Shape, users: int
) -> tuple[Argument, int]:
    """Integer indices or complex sequences, and τ."""
    length, kept = given.get("pilot_length"), None
    if length is not None:
        length = arrays.count("pilot_length", length)
    elif old and "pilot_length" not in given:
        kept = old.pilot_length
    tau = kept if length is None else length

    if given.get("pilot_indices") is not None:
        if given.get("pilots") is not None:
            raise Error("pilots and pilot_indices are both given, but one is enough")
        return _pilots.indices(given["pilot_indices"], tau, stack, users)
    if old and "pilots" not in given:
        if old.users == users and tau is not None and not old._has_sequences():
            return Argument(old.pilots, 1), tau
        return _pilots.either(old.pilots, length, kept, stack, others, users)
    if given["pilots"] is None:
        return _pilots.orthogonal(tau, users)
    return _pilots.either(given["pilots"], length, kept, stack, others, users)


def _order_of_gains(shape: Shape, given: dict[str, Any]) -> str:
    """A cure for gains whose users seem to be on another axis than the last."""
    held = [np.shape(x) for x in given.values() if isinstance(x, np.ndarray) and x.shape != shape]
    if not any(shape[-2] in sizes and shape[-1] not in sizes[-1:] for sizes in held):
        return ""
    return (
        f". The gains of shape {shape} are read as (..., APs, users). From loadmat, MATLAB's "
        "M × K × drops needs np.moveaxis(gains, -1, 0). From a v7.3 file, whose axes h5py "
        "reverses, it needs gains.swapaxes(-1, -2)"
    )
