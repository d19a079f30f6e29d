"""One uplink, or a stack of them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from ._arrays import Array, Inputs, Shape
from ._errors import Error


class Uplink:
    """The uplink of one network, or of a stack of drops.

    The arguments are copied, and broadcast against the leading axes of the gains. A vector may also
    be 1 × K or K × 1, and a number 1 × 1. Shapes are checked here, and each drop's values when it
    is solved.

    Args:
        gains: (..., M, K) linear large-scale gains. 0 blocks a link.
        pilots: (..., K) indices from 0, with `pilot_length`; or (..., τ, K) real or complex
            sequences, each column of unit norm. Default: orthogonal pilots.
        pilot_length: τ, which indices need and which need not be K.
        pilot_snr: (..., K) or one number: a pilot symbol's power over the noise, linear. For gains
            that are over the noise already, it is the power.
        data_snr: (...) the same for data at a power of 1.
        antennas: N, at each AP.
        serving: (..., M, K) mask of the APs that serve each user. Default: all.
        max_power: (..., K) caps on the powers, in units of `data_snr`.
        priorities: (..., K) weights w. Max-min equalizes the levels SINR / w.
    """

    __module__ = "cellfree"

    def __init__(
        self,
        gains: ArrayLike,
        pilots: ArrayLike | None = None,
        *,
        pilot_length: ArrayLike | None = None,
        pilot_snr: ArrayLike,
        data_snr: ArrayLike,
        antennas: ArrayLike = 1,
        serving: ArrayLike | None = None,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
    ) -> None:
        gains = arrays.numbers("gains", gains)
        if gains.ndim < 2 or 0 in gains.shape[-2:]:
            raise Error(
                f"gains has shape {gains.shape}, but it must be (..., APs, users), not empty"
            )
        arrays.check_size("gains", gains.shape[-2:])
        self.gains = arrays.frozen(gains)
        stack, (self.aps, self.users) = gains.shape[:-2], gains.shape[-2:]

        self.pilots, self.pilot_length = _pilots(pilots, pilot_length, stack, self.users)
        self.pilot_snr = arrays.vectors("pilot_snr", pilot_snr, stack, self.users, "users")
        self.data_snr = arrays.scalars("data_snr", data_snr, stack)
        self.antennas = arrays.count("antennas", antennas)
        self.max_power = arrays.vectors("max_power", max_power, stack, self.users, "users")
        self.priorities = arrays.vectors("priorities", priorities, stack, self.users, "users")
        self.serving: Array | None = None
        if serving is not None:
            mask = arrays.blocks("serving", serving, stack, gains.shape[-2:], "APs × users")
            arrays.refuse("serving", mask, (mask != 0) & (mask != 1), "it must be 0 or 1")
            self.serving = arrays.frozen(mask, np.bool_)
        self.shape: Shape = arrays.common_shape(inputs_of(self))
        """The leading axes of the stack: () for one network."""

    def replace(self, **changes: ArrayLike | None) -> "Uplink":
        """The same uplink with some arguments changed."""
        kept = {name: x for name, x in vars(self).items() if name not in ("aps", "users", "shape")}
        arguments: dict[str, Any] = kept | changes
        return Uplink(**arguments)

    def __setattr__(self, name: str, value: object) -> None:
        if "shape" in vars(self):
            raise AttributeError(f"an Uplink cannot be changed: use replace({name}=...)")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        stack = f"a stack of shape {self.shape}, " if self.shape else ""
        return (
            f"<Uplink: {stack}M = {self.aps}, K = {self.users}, N = {self.antennas}, "
            f"τ = {self.pilot_length}>"
        )


def inputs_of(net: Uplink) -> Inputs:
    """What the native module needs to build each drop."""
    if not isinstance(net, Uplink):
        raise TypeError(f"net is of type {type(net).__name__}, but it must be a cellfree.Uplink")
    is_complex = net.pilots.dtype.kind == "c"
    return {
        "gains": (net.gains, 2),
        "sequences" if is_complex else "pilots": (net.pilots, 2 if is_complex else 1),
        "pilot_snr": (net.pilot_snr, 1),
        "data_snr": (net.data_snr, 0),
        "max_power": (net.max_power, 1),
        "priorities": (net.priorities, 1),
        **arrays.constants(pilot_length=net.pilot_length, antennas=net.antennas),
    } | ({} if net.serving is None else {"serving": (net.serving, 2)})


def by_link(net: Uplink, name: str, given: ArrayLike, *, real: bool = True) -> tuple[Array, int]:
    """An M × K argument for each drop of the uplink, as one of the `Inputs`."""
    shape = (net.aps, net.users)
    return arrays.blocks(name, given, net.shape, shape, "APs × users", real=real), 2


def _pilots(
    given: ArrayLike | None, length: ArrayLike | None, stack: Shape, users: int
) -> tuple[Array, int]:
    """Integer indices or complex sequences, and τ."""
    tau = None if length is None else arrays.count("pilot_length", length)
    if given is None:
        given, tau = np.arange(users), users if tau is None else tau
        if tau < users:
            raise Error(f"pilots is required, as {users} users cannot have {tau} orthogonal ones")
    pilots = arrays.numbers("pilots", given, real=False)
    if pilots.dtype.kind == "c" or _are_sequences(pilots, tau):
        shape = (tau or (pilots.shape[-2] if pilots.ndim > 1 else 1), users)
        arrays.check_size("pilots", shape)
        return arrays.blocks("pilots", pilots, stack, shape, "τ × users", real=False), shape[0]
    if tau is None:
        raise Error("pilot_length is required with pilot indices: no default can be right")
    if pilots.size == 1 < users:
        raise Error(
            f"pilots has shape {pilots.shape}, but each of the {users} users needs an index"
        )
    indices = arrays.vectors("pilots", arrays.whole("pilots", pilots), stack, users, "users")
    return arrays.frozen(indices, np.int64), tau


def _are_sequences(pilots: Array, length: int | None) -> bool:
    """Whether real pilots are τ × K: they have columns of unit norm, or no τ and are no indices."""
    if pilots.ndim < 2 or length not in (None, pilots.shape[-2]):
        return False
    with np.errstate(all="ignore"):
        values = pilots.astype(np.float64)
        has_unit_norms = (abs((values**2).sum(-2) - 1) < 0.03).all()
        return bool(has_unit_norms or (length is None and (values != abs(values.round())).any()))
