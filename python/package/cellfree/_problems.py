"""Uplink problems from your own moments, or your own coupling."""

from __future__ import annotations

from typing import Any, ClassVar, Literal, Unpack

from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _shapes as shapes
from . import _sight
from ._arrays import Array
from ._combining import Local
from ._errors import Error, public
from ._held import Held
from ._network import Uplink, checked
from ._results import CombiningDesign, CombiningSolution, PowerDesign
from ._sampled import Sampled, reduced
from ._shapes import Argument
from ._sight import LineOfSight
from ._stack import Run, run
from ._uplink import Receivers, receivers_of, weights_of

Combiner = Local | Literal["central_mmse", "central_partial_mmse"]


@public
class Statistics(Sampled):
    """The moments of any local combiner, for one drop or a stack.

    With g = v_mkᴴ h_mj, the gain of user j through AP m's combiner for user k:

    Args:
        mean: (..., M, K, K) E g, real or complex, at [m, k, j].
        variance: (..., M, K, K) Var g.
        noise: (..., M, K) E ‖v_mk‖² over the data SNR. 0 marks an AP that does not serve k.
        max_power: (..., K) caps on the powers.
        priorities: (..., K) weights w. Max-min equalizes the levels SINR / w.
        active: (..., K) as in `Uplink`.
        aps: M, for moments whose shape has two readings.
    """

    _AXES: ClassVar = {
        "mean": 3,
        "variance": 3,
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
    ) -> None:
        arguments = shapes.local_moments(mean, variance, aps)
        stack, (aps, users) = arguments["mean"].stack, arguments["mean"].array.shape[-3:-1]
        arguments["noise"] = shapes.blocks("noise", noise, stack, (aps, users), "APs × users")
        arguments |= shapes.of_users(
            stack, users, active, max_power=max_power, priorities=priorities
        )
        self._hold(arguments, aps=aps, users=users)

    @staticmethod
    def of(
        net: Uplink,
        combiner: Combiner = "mmse",
        *,
        correlation: ArrayLike | None = None,
        line_of_sight: LineOfSight | None = None,
        null_share: float | None = None,
        nulled: ArrayLike | None = None,
        combiner_powers: ArrayLike | None = None,
        samples: int = 1000,
        seed: int = 0,
        drops: ArrayLike | None = None,
    ) -> Statistics:
        """The moments of one of the crate's combiners, which stay the same for any powers.

        They are sampled once, and kept: see `keep_samples`. A central combiner counts as one AP.

        Args:
            correlation: As in `cellfree.local`, like the other options.
            combiner_powers: (..., K) the powers that MMSE is made for. Default: the caps.
        """
        statistics = object.__new__(Statistics)
        statistics._sample(
            "statistics_moments",
            checked(net),
            {},
            combiner=combiner,
            correlation=correlation,
            null_share=null_share,
            nulled=nulled,
            **_sight.arguments(line_of_sight),
            combiner_powers=combiner_powers,
            samples=samples,
            seed=seed,
            drops=drops,
        )
        return statistics

    @staticmethod
    def from_samples(
        channels: ArrayLike,
        combiners: ArrayLike,
        *,
        data_snr: ArrayLike,
        central: bool = False,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        active: ArrayLike | None = None,
        **options: Unpack[Run],
    ) -> Statistics:
        """The moments of your own samples: the way to any channel or combiner that we lack.

        Results have standard errors. An optimum is fitted to its samples: for rates without that
        bias, `evaluate` it on the statistics of others. The samples are not kept.

        Args:
            channels: (..., samples, M, K, N). One sample is a known channel.
            combiners: The same. One that is 0 in every sample does not serve its user.
            data_snr: (...) linear.
            central: Whether a combiner spans all APs, and so has no weights.
        """
        arguments, held, errors = reduced(
            channels, active, options, combiners=combiners, central=central
        )
        stack = arguments["batch_power"].stack
        arguments["data_snr"] = shapes.scalars("data_snr", data_snr, stack)
        arguments |= shapes.of_users(
            stack, held["users"], active, max_power=max_power, priorities=priorities
        )
        statistics = object.__new__(Statistics)
        statistics._hold(arguments, **held)
        statistics.errors.extend(errors if statistics.shape == stack else [])
        return statistics

    def maxmin(self, **options: Unpack[Run]) -> CombiningSolution:
        """The weights and powers that maximize the least level, with bounds that prove it."""
        return CombiningSolution(**run("statistics_maxmin", self, options))

    def evaluate(
        self, powers: ArrayLike, weights: Receivers | None = None, **options: Unpack[Run]
    ) -> CombiningDesign:
        """The rates of your (..., K) powers, under weights or a rule as in `cellfree.evaluate`."""
        found = run("statistics_evaluate", self, options, powers=powers, **weights_of(weights))
        return CombiningDesign(**found)

    def problem(self, weights: Receivers | None = None, **options: Unpack[Run]) -> Problem:
        """The power problem under fixed weights, which has every objective.

        `evaluate` gives the powers that come out their best weights, and their standard errors.

        Args:
            weights: (..., M, K), or a rule for full power as in `Problem.of`. Default: "optimal".
        """
        found = run("statistics_problem", self, options, **weights_of(weights))
        return _problem(found, vars(self).get("net", self))

    def to_dict(self, **options: Unpack[Run]) -> dict[str, Array]:
        """The arrays that `Statistics` takes. They give the same rates, but no standard errors."""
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
    ) -> None:
        self._read(
            "coupling", coupling, active, noise=noise, max_power=max_power, priorities=priorities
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
    ) -> Problem:
        """The textbook's form: SINR = signal * q / (q @ interference + noise).

        Args:
            signal: (..., K) each user's own gain.
            interference: (..., K, K) that of user j at user k, at [j, k]; the variance for j = k.
            noise: (..., K).
        """
        problem, users = object.__new__(Problem), {"max_power": max_power, "priorities": priorities}
        problem._read("interference", interference, active, signal=signal, noise=noise, **users)
        return problem

    def _read(
        self, name: str, matrix: ArrayLike, active: ArrayLike | None, **given: ArrayLike
    ) -> None:
        first = shapes.leading(name, matrix, "users, users")
        rows, users = first.array.shape[-2:]
        if rows != users:
            raise Error(
                f"{name} has shape {first.array.shape}, but it must be (..., users, users); a "
                "stack's own axes come first: see np.moveaxis"
            )
        self._hold(
            {name: first} | shapes.of_users(first.stack, users, active, **given), users=users
        )

    @staticmethod
    def of(net: Uplink, receivers: Receivers = "uniform", **options: Unpack[Run]) -> Problem:
        """The power problem of an uplink under fixed receivers.

        Args:
            receivers: "uniform" as in `baseline`, "optimal" or "nearly_optimal" for full power,
                or (..., M, K) weights.
        """
        return _problem(
            run("uplink_problem", checked(net), options, **receivers_of(receivers)), net
        )

    def maxmin(self, **options: Unpack[Run]) -> PowerDesign:
        """The least powers that maximize the least level, with bounds that prove it."""
        return PowerDesign(**run("problem_maxmin", self, options))

    def least_powers(self, targets: ArrayLike, **options: Unpack[Run]) -> PowerDesign:
        """The least powers that meet the (..., K) linear SINR targets, or `Infeasible`."""
        return PowerDesign(**run("problem_least_powers", self, options, targets=targets))

    def max_product(self, **options: Unpack[Run]) -> PowerDesign:
        """The global maximum of the sum of ln SINR times the priorities."""
        return PowerDesign(**run("problem_max_product", self, options))

    def sumrate(self, *, floors: ArrayLike | None = None, **options: Unpack[Run]) -> PowerDesign:
        """A local maximum of the sum of the rates times the priorities. It has no certificate.

        Args:
            floors: (..., K) linear SINRs that the users must reach, or `Infeasible`. 0 is none.
        """
        return PowerDesign(**run("problem_sumrate", self, options, floors=floors))

    def evaluate(self, powers: ArrayLike, **options: Unpack[Run]) -> PowerDesign:
        """The SINRs and rates of your own (..., K) powers."""
        return PowerDesign(**run("problem_evaluate", self, options, powers=powers))

    def to_dict(self) -> dict[str, Array]:
        """The arguments that made it, as plain arrays."""
        return self._arguments()

    def __repr__(self) -> str:
        return self._describe(f"K = {self.users}")


def _problem(found: dict[str, Any], source: Held) -> Problem:
    """With the users of its source, and the drops that failed."""
    names = source._axes().keys() & {"max_power", "priorities", "active"}
    arguments = {name: Argument(vars(source)[name], 1) for name in names}
    for name in ("coupling", "noise"):
        arguments[name] = Argument(arrays.adopt(found[name]), Problem._AXES[name])
    problem = object.__new__(Problem)
    problem._hold(arguments, source, users=source.users)
    problem.errors.extend(found["errors"])
    return problem
