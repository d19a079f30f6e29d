"""Uplink problems from your own moments, or your own coupling."""

from __future__ import annotations

from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _forms as forms
from . import _shapes as shapes
from ._arrays import Array
from ._errors import Error, public
from ._held import Held
from ._network import Uplink, checked
from ._results import CombiningDesign, Optimum, PowerDesign
from ._sampled import Sampled, reduced
from ._sampler import Combiner, Sampling, split
from ._shapes import Argument
from ._stack import Run, run
from ._uplink import Receivers, receivers_of, uplink_design, weights_of


@public
class Statistics(Sampled):
    """The moments of any local combiner, for one drop or a stack.

    The APs are taken as independent of each other: otherwise use `from_second_moments`. With
    g = v_mkᴴ h_mj, the gain of user j through AP m's combiner for user k:

    Args:
        mean: (..., M, K, K) E g, real or complex, at [m, k, j].
        variance: (..., M, K, K) Var g.
        noise: (..., M, K) E ‖v_mk‖² over the data SNR. 0 marks an AP that does not serve k.
        max_power: (..., K) caps on the powers.
        priorities: (..., K) weights w. Max-min equalizes the levels SINR / w.
        active: (..., K) as in `Uplink`.
        aps: M, for moments whose shape has two readings.
        check_units: As in `Uplink`.
    """

    _AXES: ClassVar = {
        "mean": 3,
        "variance": 3,
        "own_mean": 2,
        "second_moments": 4,
        "noise": 2,
        "max_power": 1,
        "priorities": 1,
        "active": 1,
        "data_snr": 0,
    } | Sampled._AXES
    _SETTINGS = ("combiner", *Sampled._SETTINGS)

    aps: int
    max_power: Array

    def __init__(
        self,
        mean: ArrayLike,
        variance: ArrayLike,
        noise: ArrayLike,
        *,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        active: ArrayLike | None = None,
        aps: int | None = None,
        check_units: bool = True,
    ) -> None:
        moments = forms.local_moments(mean, variance, aps)
        self._read(moments, noise, active, check_units, max_power=max_power, priorities=priorities)

    @staticmethod
    def from_second_moments(
        mean: ArrayLike,
        second_moments: ArrayLike,
        noise: ArrayLike,
        *,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        active: ArrayLike | None = None,
        check_units: bool = True,
    ) -> Statistics:
        """The moments of APs that may depend on each other. With g[m, k, j] = v_mkᴴ h_mj:

        Args:
            mean: (..., M, K) E g[m, k, k], real or complex.
            second_moments: (..., M, M, K, K) E g[m, k, j] g[l, k, j]* at [m, l, k, j].
            noise: As in `Statistics`, like the rest.
        """
        moments = forms.second_moments(
            mean, second_moments, "APs × APs × beams × users", np.complex128
        )
        statistics = object.__new__(Statistics)
        statistics._read(
            moments, noise, active, check_units, max_power=max_power, priorities=priorities
        )
        return statistics

    def _read(
        self,
        moments: dict[str, Argument],
        noise: ArrayLike,
        active: ArrayLike | None,
        check_units: bool,
        **given: Any,
    ) -> None:
        first = next(iter(moments.values()))
        aps, users = first.array.shape[-first.axes :][:2]
        moments["noise"] = shapes.blocks("noise", noise, first.stack, (aps, users), "APs × users")
        moments |= shapes.of_users(first.stack, users, active, **given)
        self._hold(moments, aps=aps, users=users, check_units=check_units)

    @staticmethod
    def of(
        net: Uplink,
        combiner: Combiner | None = None,
        *,
        combiner_powers: ArrayLike | None = None,
        check_units: bool = True,
        **options: Unpack[Sampling],
    ) -> Statistics:
        """The moments of one of the crate's combiners, which stay the same for any powers.

        They are sampled once, and kept: see `keep_samples`. That happens when a call first needs
        them, or at once if any keyword of `Run` is given. A central combiner counts as one AP.

        Args:
            combiner: It is required: "maximum_ratio", "zero_forcing", "protective_zero_forcing",
                "local_mmse", "local_partial_mmse", "central_mmse" or "central_partial_mmse".
            combiner_powers: (..., K) the powers that MMSE is made for. Default: the caps.
            check_units: As in `Uplink`.
            options: correlation, line_of_sight, hardware, null_share, nulled, samples, seed and
                drops, as in `Sampling`.
        """
        running, given = split(options)
        given |= {"combiner": combiner, "combiner_powers": combiner_powers}
        statistics = object.__new__(Statistics)
        statistics._sample("optimize_statistics", checked(net), {}, check_units, **given)
        if running:
            statistics.errors.extend(statistics.evaluate(1, within_caps=True, **running).errors)
        return statistics

    @staticmethod
    def from_samples(
        channels: ArrayLike,
        combiners: ArrayLike,
        *,
        data_snr: ArrayLike,
        central: bool = False,
        independent: bool = False,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        active: ArrayLike | None = None,
        check_units: bool = True,
        **options: Unpack[Run],
    ) -> Statistics:
        """The moments of your own samples: the way to any channel or combiner that we lack.

        Results have standard errors, from 16 runs of neighbouring samples, or 64 if `central`. So
        give a time series or subcarriers in their order, with runs much longer than their
        correlation. An optimum is fitted to its samples: for the rates that it delivers, `evaluate`
        it on the statistics of others. It holds their moments, or a copy of them if that is
        smaller.

        Args:
            channels: (..., samples, M, K, N). One sample is a known channel.
            combiners: The same, for the gains vᴴ h. Those of y = H x are the conjugates, and are
                refused. One that is 0 in every sample does not serve its user.
            data_snr: (...) linear.
            central: Whether a combiner spans all APs, and so has no weights.
            independent: The default is exact for any channels, also under blockage or phase noise.
                It takes K S² moments for a user with S serving APs, and up to 25 million in all.
                True is your own statement that the APs' channels are independent of each other,
                which nothing checks. That takes K S moments, and has less sampling noise. Central
                combiners are exact either way.
            check_units: As in `Uplink`. False also lets combiners pass that look like those of
                y = H x.
        """
        arguments, held, errors = reduced(
            channels,
            active,
            options,
            combiners=combiners,
            central=central,
            independent=independent,
            check_units=check_units,
        )
        stack = next(iter(arguments.values())).stack
        arguments["data_snr"] = shapes.scalars("data_snr", data_snr, stack)
        arguments |= shapes.of_users(
            stack, held["users"], active, max_power=max_power, priorities=priorities
        )
        statistics = object.__new__(Statistics)
        statistics._hold(arguments, **held)
        statistics.errors.extend(errors if statistics.shape == stack else [])
        return statistics

    def evaluate(
        self,
        powers: Optimum | ArrayLike,
        weights: Receivers | None = None,
        *,
        within_caps: bool = False,
        **options: Unpack[Run],
    ) -> CombiningDesign:
        """The rates of an optimum, or of (..., K) powers and weights, as in `cellfree.evaluate`."""
        sent, fixed = uplink_design(
            powers, weights, None if self._is_central else "weights", "local Statistics"
        )
        design = {"powers": sent, "within_caps": within_caps} | weights_of(fixed)
        scored = CombiningDesign._of(run("statistics_evaluate", self, options, **design))
        if isinstance(powers, Optimum) and vars(self).get("combiner", "").endswith("mmse"):
            _check_combiners(powers, scored)
        return scored

    def problem(self, weights: Receivers | None = None, **options: Unpack[Run]) -> Problem:
        """The power problem under fixed weights. `optimize` takes the statistics themselves.

        Args:
            weights: (..., M, K), or a rule for full power as in `Problem.of`. Default: "optimal".
        """
        found = run("statistics_problem", self, options, **weights_of(weights))
        return _problem(found, vars(self).get("net", self))

    def to_dict(self, **options: Unpack[Run]) -> dict[str, Array]:
        """The arrays that `Statistics` takes, or `from_second_moments` for the exact form.

        They give the same rates, but no standard errors. Hardware with a `user_quality` below 1
        needs the second moments too.
        """
        return self._export("statistics_moments", options, "max_power", "priorities")

    def __repr__(self) -> str:
        return self._describe(f"M = {self.aps}, K = {self.users}")


@public
class Problem(Held):
    """Power control under any coupling, for one drop or a stack: q / SINR = coupling @ q + noise.

    Args:
        coupling: (..., K, K). Entry [k, j] is the interference at user k for a unit of j's power,
            over k's own gain.
        noise: (..., K) over that gain too.
        max_power: (..., K) caps on the powers q.
        priorities: (..., K) weights w, of the levels SINR / w and of the sum and the product.
        active: (..., K) as in `Uplink`.
        check_units: False lets a typical user pass that is 80 dB below its noise at its cap.
    """

    _AXES: ClassVar = {
        "coupling": 2,
        "interference": 2,
        "signal": 1,
        "noise": 1,
        "max_power": 1,
        "priorities": 1,
        "active": 1,
    }

    max_power: Array

    def __init__(
        self,
        coupling: ArrayLike,
        noise: ArrayLike,
        *,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        active: ArrayLike | None = None,
        check_units: bool = True,
    ) -> None:
        self._read(
            "coupling",
            coupling,
            active,
            check_units,
            noise=noise,
            max_power=max_power,
            priorities=priorities,
        )

    @staticmethod
    def from_gains(
        signal: ArrayLike,
        interference: ArrayLike,
        noise: ArrayLike,
        *,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        active: ArrayLike | None = None,
        check_units: bool = True,
    ) -> Problem:
        """The textbook's form: SINR = signal * q / (q @ interference + noise).

        Args:
            signal: (..., K) each user's own gain.
            interference: (..., K, K) that of user j at user k, at [j, k]; the variance for j = k.
            noise: (..., K).
        """
        problem, users = object.__new__(Problem), {"max_power": max_power, "priorities": priorities}
        problem._read(
            "interference", interference, active, check_units, signal=signal, noise=noise, **users
        )
        return problem

    def _read(
        self,
        name: str,
        matrix: ArrayLike,
        active: ArrayLike | None,
        check_units: bool,
        **given: ArrayLike,
    ) -> None:
        first = shapes.leading(name, matrix, "users, users")
        rows, users = first.array.shape[-2:]
        if rows != users:
            raise Error(
                f"{name} has shape {first.array.shape}, but it must be (..., users, users); a "
                "stack's own axes come first: see np.moveaxis"
            )
        self._hold(
            {name: first} | shapes.of_users(first.stack, users, active, **given),
            users=users,
            check_units=check_units,
        )

    @staticmethod
    def of(net: Uplink, receivers: Receivers = "uniform", **options: Unpack[Run]) -> Problem:
        """The power problem of an uplink under fixed receivers.

        Args:
            receivers: "uniform" as in `baseline`, "optimal" or "nearly_optimal" for full power,
                or (..., M, K) weights.
        """
        return _problem(
            run("uplink_problem", checked(net), options, **receivers_of(net, receivers)), net
        )

    def evaluate(
        self, powers: Optimum | ArrayLike, *, within_caps: bool = False, **options: Unpack[Run]
    ) -> PowerDesign:
        """The SINRs and rates of an optimum, or of (..., K) powers, as in `cellfree.evaluate`."""
        sent, _ = uplink_design(powers, None, None, "a Problem")
        found = run("problem_evaluate", self, options, powers=sent, within_caps=within_caps)
        return PowerDesign._of(found)

    def to_dict(self) -> dict[str, Array]:
        """The arguments that made it, as plain arrays."""
        return {name: vars(self)[name] for name in self._axes()} | self._switch()

    def __repr__(self) -> str:
        return self._describe(f"K = {self.users}")


def _check_combiners(best: Optimum, scored: CombiningDesign) -> None:
    """Refuses the score of an optimum on MMSE combiners that were made for other powers."""
    if best.combiner_powers is not None and np.any(
        np.abs(scored.combiner_powers - best.combiner_powers) > 1e-6 * best.combiner_powers
    ):
        raise Error(
            "the optimum's combiners were made for other powers than those of these statistics: "
            "use evaluate_local or evaluate_central, or make them with its combiner_powers"
        )


def _problem(found: dict[str, Any], source: Held) -> Problem:
    """The problem in a call's results, with the users of its source and the drops that failed."""
    names = source._axes().keys() & {"max_power", "priorities", "active"}
    arguments = {name: Argument(vars(source)[name], 1) for name in names}
    for name in ("coupling", "noise"):
        arguments[name] = Argument(arrays.adopt(found[name]), Problem._AXES[name])
    problem = object.__new__(Problem)
    problem._hold(arguments, source, users=source.users)
    problem.errors.extend(found["errors"])
    return problem
