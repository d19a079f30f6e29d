"""Channels of a downlink, whose precoders are free."""

from __future__ import annotations

from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _energy
from . import _forms as forms
from . import _shapes as shapes
from ._arrays import Array
from ._beams import link_of
from ._energy import Consumption
from ._errors import Error, public
from ._held import Held
from ._network import Uplink, checked
from ._results import Optimum, Precoding
from ._sampler import Sampling, split
from ._shapes import Argument
from ._stack import Run, run


@public
class Channels(Held):
    """Samples of channels or of their estimates, for which `optimize` designs the precoders.

    In each sample, AP m sends w_mj to user j, and user k receives that with the gain
    g_kj = Σ_m h_mkᴴ w_mj. With E the mean over the samples, and C the covariance of an error:

        SINR_k = |E g_kk|² / (Σ_j E |g_kj|² − |E g_kk|² + Σ_mj E w_mjᴴ C_mk w_mj + 1 / snr)

    One sample is the classic problem on a known channel, and many give the hardening bound.
    Errors are taken as independent of the estimates, and between the APs. For y = H x, pass
    the conjugate of H. For a limit on the total power, give all antennas to one AP.

    Args:
        channels: (..., samples, M, K, N), with up to 2.5e7 entries and 2,000 users in a drop.
        snr: (...) an AP's power of 1 over a user's noise, linear.
        error_variance: (..., M, K) that of an estimate's error, at each antenna. Default: 0.
        error_covariance: In its place: (..., M, K, N, N) E e eᴴ.
        serving: (..., M, K) mask of the APs that serve each user. Default: all.
        max_power: (..., M) caps on the mean powers of the APs, in units of `snr`. At 0, one sleeps.
        priorities: (..., K) weights w.
        active: (..., K) as in `Uplink`.
        check_units: As in `Uplink`. False also lets precoders pass that look like those of y = H x.

    >>> import cellfree as cf, numpy as np
    >>> h = np.random.default_rng(1).normal(size=(1, 4, 3, 2, 2)) @ [1, 1j]
    >>> known = cf.Channels(h, snr=10)
    >>> bool(cf.optimize(known).min_rate > known.regularized_zero_forcing().min_rate)
    True
    """

    _AXES: ClassVar = {
        "channels": 4,
        "error_variance": 2,
        "error_covariance": 4,
        "serving": 2,
        "snr": 0,
        "max_power": 1,
        "priorities": 1,
        "active": 1,
    }

    aps: int
    channels: Array
    error_variance: Array | None = None
    error_covariance: Array | None = None
    serving: Array | None = None
    snr: Array
    max_power: Array
    priorities: Array

    def __init__(
        self,
        channels: ArrayLike,
        *,
        snr: ArrayLike,
        error_variance: ArrayLike | None = None,
        error_covariance: ArrayLike | None = None,
        serving: ArrayLike | None = None,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        active: ArrayLike | None = None,
        check_units: bool = True,
    ) -> None:
        if error_variance is not None and error_covariance is not None:
            raise Error("error_covariance takes the place of error_variance: give one")
        arguments = {"channels": forms.samples("channels", channels)}
        stack = arguments["channels"].stack
        aps, users, n = arguments["channels"].array.shape[-3:]
        if (
            error_variance is not None
            and arrays.numbers("error_variance", error_variance).size == 1
        ):
            error_variance = np.broadcast_to(np.reshape(error_variance, ()), (aps, users))
        for name, given, own, dtype in [
            ("error_variance", error_variance, (), np.float64),
            ("error_covariance", error_covariance, (n, n), np.complex128),
            ("serving", serving, (), np.bool_),
        ]:
            if given is not None:
                axes = "APs × users" + " × antennas" * len(own)
                arguments[name] = shapes.blocks(name, given, stack, (aps, users, *own), axes, dtype)
        arguments |= link_of(stack, aps, snr, max_power)
        arguments |= shapes.of_users(stack, users, active, priorities=priorities)
        self._hold(arguments, aps=aps, users=users, check_units=check_units)

    @staticmethod
    def of(
        net: Uplink,
        snr: ArrayLike,
        *,
        max_power: ArrayLike = 1.0,
        check_units: bool = True,
        **options: Unpack[Sampling],
    ) -> Channels:
        """Samples of an uplink's MMSE estimates, with their errors and its serving sets.

        The arguments are as in `Beams.of`, but the default is 100 samples. A line of sight must
        have a fixed or a tracked phase. The samples are drawn now, and are in `channels` for your
        own precoders.
        """
        link = link_of(checked(net).shape, net.aps, snr, max_power)
        if options.get("hardware") is not None:
            raise Error("hardware does not go with Channels: its closed form is for Beams.of")
        running, given = split(options)
        given |= {"snr": link["snr"], "ap_caps": link["max_power"]}
        is_checked = net.check_units and arrays.flag("check_units", check_units)
        found = run("draw_channels", net, running, check_units=is_checked, **given)
        held = {x: arrays.adopt(found[x]) for x in Channels._AXES if x in found}
        held |= {x: vars(net)[x] for x in ["serving", "priorities", "active"] if x in net._axes()}
        drawn = object.__new__(Channels)
        arguments = {x: Argument(y, Channels._AXES[x]) for x, y in held.items()}
        drawn._hold(arguments | link, net, aps=net.aps, users=net.users, check_units=is_checked)
        drawn.errors.extend(found["errors"])
        return drawn

    def evaluate(
        self,
        precoders: Optimum | ArrayLike,
        *,
        within_caps: bool | None = None,
        consumption: Consumption | None = None,
        **options: Unpack[Run],
    ) -> Precoding:
        """The rates of your own precoders. An `Optimum` in their place is passed to `precode`.

        Args:
            precoders: (..., samples, M, K, N), which are 0 where an AP does not serve. Their
                squared norms are powers. Those made for y = H x are refused.
            within_caps: First scale all down by one factor, if an AP is above its cap. Otherwise
                that gives a `CapWarning`.
        """
        if isinstance(precoders, Optimum):
            scales = True if within_caps is None else within_caps
            return self.precode(precoders, within_caps=scales, consumption=consumption, **options)
        own = self._vectors("precoders", precoders)
        return _score(self, consumption, options, precoders=own, within_caps=within_caps)

    def maximum_ratio(
        self, *, consumption: Consumption | None = None, **options: Unpack[Run]
    ) -> Precoding:
        """Precoders along the channels, each of the same power, until one AP is at its cap."""
        return _score(self, consumption, options, rule="maximum_ratio")

    def regularized_zero_forcing(
        self, *, consumption: Consumption | None = None, **options: Unpack[Run]
    ) -> Precoding:
        """The MMSE filters of an uplink whose users share the caps' sum, at equal powers."""
        return _score(self, consumption, options, rule="regularized_zero_forcing")

    def precode(
        self,
        best: Optimum,
        *,
        within_caps: bool = True,
        consumption: Consumption | None = None,
        **options: Unpack[Run],
    ) -> Precoding:
        """Precodes these samples by the recipe of an optimum of others.

        An optimum is fitted to its own samples. New ones show the rates that it delivers.

        Args:
            within_caps: Scale all down by one factor, if an AP's mean power over these samples is
                above its cap. False gives the recipe's own precoders, which for each sample do not
                depend on the others, and a `CapWarning` if they are above a cap.
        """
        if not isinstance(best, Optimum) or best.filter_powers is None:
            raise Error(f"best is {best!r:.80}, but it must be the optimum of some Channels")
        names = ["filter_powers", "filter_noise", "filter_scales"]
        recipe = {name: best._part(name, 1, "Channels") for name in names}
        return _score(self, consumption, options, within_caps=within_caps, **recipe)

    def to_dict(self) -> dict[str, Array]:
        """The arrays that `Channels` takes."""
        return {name: vars(self)[name] for name in self._axes()} | self._switch()

    def _vectors(self, name: str, given: ArrayLike) -> Argument:
        return forms.samples(name, given, self.shape, self.channels.shape[-4:])

    def _arguments(self) -> dict[str, Any]:
        arguments = super()._arguments()
        arguments["ap_caps"] = arguments.pop("max_power")
        return arguments

    def __repr__(self) -> str:
        samples, aps, users, antennas = self.channels.shape[-4:]
        return self._describe(f"M = {aps}, K = {users}, N = {antennas}, samples = {samples}")


def _score(
    channels: Channels, consumption: Consumption | None, options: Run, **given: Any
) -> Precoding:
    watts = _energy.arguments(consumption)
    return Precoding._of(run("evaluate_channels", channels, options, **given, **watts))
