"""One uplink, or a stack of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _forms as forms
from . import _pilots
from . import _shapes as shapes
from ._arrays import Array, Shape
from ._errors import Error, public
from ._held import Held
from ._labels import Order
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
        pilots: (..., K) indices from 0, with `pilot_length`. Default: orthogonal pilots.
        pilot_sequences: In their place: (..., τ, K) real or complex, each column of unit norm.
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
        correlation: (..., M, K, N, N) Hermitian matrices, each in any scale. (M, N, N) is one for
            each AP, and (N, N) one for all links. Every call uses them, unless it is given others,
            and receivers are then complex. A call that cannot is refused. Default: "none".
        check_units: False lets links pass that no radio has, which are otherwise refused as
            `Mistaken`. That also holds for every model that is made from this one.
    """

    _AXES: ClassVar = {
        "gains": 2,
        "pilots": 1,
        "pilot_sequences": 2,
        "pilot_snr": 1,
        "data_snr": 0,
        "max_power": 1,
        "priorities": 1,
        "serving": 2,
        "active": 1,
        "correlation": 4,
    }
    _SETTINGS = ("pilot_length", "antennas")

    aps: int
    gains: Array
    pilots: Array | None = None
    pilot_sequences: Array | None = None
    correlation: Array | None = None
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
        pilot_sequences: ArrayLike | None = None,
        pilot_length: ArrayLike | None = None,
        pilot_snr: ArrayLike,
        data_snr: ArrayLike,
        antennas: ArrayLike = 1,
        serving: ArrayLike | None = None,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        active: ArrayLike | None = None,
        correlation: ArrayLike | Literal["none"] | None = None,
        check_units: bool = True,
    ) -> None:
        given = dict(
            gains=gains,
            pilots=pilots,
            pilot_sequences=pilot_sequences,
            pilot_length=pilot_length,
            pilot_snr=pilot_snr,
            data_snr=data_snr,
            antennas=antennas,
            serving=serving,
            max_power=max_power,
            priorities=priorities,
            active=active,
            correlation=correlation,
            check_units=check_units,
        )
        self._read(given, None)

    def replace(self, **changes: ArrayLike | None) -> Uplink:
        """This uplink with some arguments changed. The others are shared, and not read again.

        New pilot indices keep the pilot length, and new sequences bring their own.
        """
        for name in changes.keys() - _KEYWORDS:
            raise TypeError(f"unexpected keyword argument {name!r}")
        net = Uplink.__new__(Uplink)
        net._read(changes, self)
        if net.shape == self.shape and "gains" not in changes:
            net.errors.extend(self.errors)
        return net

    def to_dict(self) -> dict[str, Array]:
        """The arguments that remake it, as plain arrays for `np.savez` and `scipy.io.savemat`."""
        names = [*self._axes(), *self._SETTINGS]
        return {name: np.asarray(vars(self)[name]) for name in names} | self._switch()

    def _arguments(self) -> dict[str, Any]:
        arguments = super()._arguments()
        if self.pilots is not None:
            arguments["pilots"] = self.pilots.view(np.uint64)
        return arguments

    def _upgrade(self, state: dict[str, Any]) -> None:
        super()._upgrade(state)
        packed = state["pilots"]
        if (packed[0] if isinstance(packed, tuple) else packed).dtype == np.complex128:
            state["pilot_sequences"] = state.pop("pilots")

    def _read(self, given: dict[str, Any], old: Uplink | None) -> None:
        """Reads the given arguments. Those that are left out stay the old uplink's."""
        state = vars(self)
        if old is not None:
            state.update(vars(old))
        arguments, orders = {}, state.get("_orders")
        if "gains" in given:
            gains = arguments["gains"] = shapes.leading("gains", given["gains"], "APs, users")
            orders = orders and _kept_orders(orders, gains)
        shape = arguments["gains"].array.shape if arguments else self.gains.shape
        stack, (state["aps"], state["users"]) = shape[:-2], shape[-2:]
        if "antennas" in given:
            state["antennas"] = arrays.count("antennas", given["antennas"])
        is_resized = old is None or (old.aps, old.users) != shape[-2:]

        try:
            for name in _OF_USERS if is_resized else filter(given.__contains__, _OF_USERS):
                arguments |= self._read_of_users(name, given, stack)
            if is_resized or not _OF_PILOTS.isdisjoint(given):
                pilots, state["pilot_length"] = _read_pilots(given, old, stack, self.users)
                state.update(pilots=None, pilot_sequences=None)
                arguments["pilots" if pilots.axes == 1 else "pilot_sequences"] = pilots
        except Error as error:
            error.args = (f"{error}{_order_of_gains(shape, given)}",)
            raise
        if "correlation" in given or self.correlation is not None:
            state["correlation"], sizes = None, (self.aps, self.users, self.antennas)
            arguments |= _read_correlation(given, old, stack, sizes)

        kept = self._stack_without(arguments) if old is not None and old.shape else ()
        self._settle(arguments, kept, "" if "data_snr" in given else self._column, orders)
        if "check_units" in given and arrays.flag("check_units", given["check_units"]):
            state.pop("check_units", None)
        elif "check_units" in given:
            state["check_units"] = False

    def _read_of_users(self, name: str, given: dict[str, Any], stack: Shape) -> dict[str, Argument]:
        """One of the users' arrays. It is left out if it is None, or if the old one still fits."""
        state, axes, sizes = vars(self), self._AXES[name], (self.aps, self.users)
        value: Any = given[name] if name in given else state.get(name)
        if value is None and name in ("serving", "active"):
            state[name] = None
            return {}
        if name not in given and value.shape[value.ndim - axes :] == sizes[2 - axes :]:
            return {}
        if name == "serving":
            return {name: shapes.blocks(name, value, stack, sizes, "APs × users", np.bool_)}
        if name == "active":
            return {name: shapes.mask(value, stack, self.users)}
        if name == "data_snr":
            return {name: shapes.scalars(name, value, stack)}
        return {name: shapes.vectors(name, value, stack, self.users, "users")}

    def _stack_without(self, replaced: dict[str, Argument]) -> Shape:
        """The stack of the arrays that it keeps."""
        kept = [(vars(self)[x], axes) for x, axes in self._axes().items() if x not in replaced]
        return shapes.joined(array.shape[: array.ndim - axes] for array, axes in kept) or ()

    def __repr__(self) -> str:
        return self._describe(
            f"M = {self.aps}, K = {self.users}, N = {self.antennas}, τ = {self.pilot_length}"
            + ", correlated" * (self.correlation is not None)
        )


_KEYWORDS = {*Uplink._AXES, *Uplink._SETTINGS, "check_units"}
_OF_USERS = ("pilot_snr", "data_snr", "max_power", "priorities", "serving", "active")
_OF_PILOTS = {"pilots", "pilot_sequences", "pilot_length"}


def checked(net: Uplink) -> Uplink:
    if not isinstance(net, Uplink):
        raise TypeError(f"net is of type {type(net).__name__}, but it must be a cellfree.Uplink")
    return net


def is_none(correlation: object) -> bool:
    """Whether a correlation is the word for uncorrelated antennas."""
    return isinstance(correlation, str) and bool(
        arrays.choice("correlation", correlation, ["none"])
    )


def _read_correlation(
    given: dict[str, Any], old: Uplink | None, stack: Shape, sizes: tuple[int, int, int]
) -> dict[str, Argument]:
    if "correlation" in given:
        if given["correlation"] is None or is_none(given["correlation"]):
            return {}
        return {"correlation": forms.correlation(given["correlation"], stack, *sizes)}
    if old is None or old.correlation is None or sizes[2] == 1:
        return {}
    if old.correlation.shape[-4:-1] != sizes:
        raise Error(
            f"the network's correlation is for {old.correlation.shape[-4:-1]} APs, users and "
            f"antennas, and not for {sizes}: replace it too, with matrices or with "
            'correlation="none"'
        )
    return {"correlation": Argument(old.correlation, 4)}


def _read_pilots(
    given: dict[str, Any], old: Uplink | None, stack: Shape, users: int
) -> tuple[Argument, int]:
    """Integer indices or complex sequences, and τ."""
    indices, sequences = given.get("pilots"), given.get("pilot_sequences")
    length = given.get("pilot_length")
    length = None if length is None else arrays.count("pilot_length", length)
    kept = old.pilot_length if old and "pilot_length" not in given else length
    if indices is not None and sequences is not None:
        raise Error("pilots and pilot_sequences are both given, but one is enough")
    if old and indices is None and sequences is None and "pilots" not in given:
        indices = old.pilots
        sequences = None if "pilot_sequences" in given else old.pilot_sequences
        if indices is not None and old.users == users and kept is not None:
            return Argument(indices, 1), kept
    if sequences is not None:
        return _pilots.sequences(sequences, length, stack, users)
    if indices is None:
        return _pilots.orthogonal(kept, users)
    return _pilots.indices(indices, kept, stack, users)


def _kept_orders(orders: Sequence[Order], gains: Argument) -> list[Order]:
    """The labels that an uplink keeps for new gains, which may be of other users or drops."""
    sizes = dict(zip(["APs", "users"], gains.array.shape[-2:], strict=True))
    own = {things: set(index) for things, index in gains.labels.indexes if index is not None}
    return [
        (name, things, labels)
        for name, things, labels in orders
        if sizes.get(things) == len(labels) and own.get(things, set(labels)) == set(labels)
    ]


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
