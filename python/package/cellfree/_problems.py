"""Uplink problems from your own moments, or your own coupling."""

from __future__ import annotations

from typing import ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from . import _shapes as shapes
from ._arrays import Array
from ._combining import OPTIMUM, design_fields, weight_fields
from ._errors import Error, public
from ._held import Held
from ._results import CombiningDesign, CombiningSolution, PowerDesign
from ._stack import BOUNDS, Call, Field, Run
from ._uplink import check_caps


@public
class Statistics(Held):
    """The moments of any local combiner, for one drop or a stack.

    With g = v_mkᴴ h_mj, the gain of user j through AP m's combiner for user k:

    Args:
        mean: (..., M, K, K) E g, real or complex, at [m, k, j].
        variance: (..., M, K, K) Var g.
        noise: (..., M, K) E ‖v_mk‖² over the data SNR. 0 marks an AP that does not serve k.
        max_power: (..., K) caps on the powers.
        priorities: (..., K) weights w. Max-min equalizes the levels SINR / w.
    """

    _AXES: ClassVar = {"mean": 3, "variance": 3, "noise": 2, "max_power": 1, "priorities": 1}

    aps: int
    users: int
    max_power: Array

    def __init__(
        self,
        mean: ArrayLike,
        variance: ArrayLike,
        noise: ArrayLike,
        *,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
    ) -> None:
        arguments = shapes.local_moments(mean, variance)
        stack, (aps, users) = arguments["mean"].stack, arguments["mean"].array.shape[-3:-1]
        arguments["noise"] = shapes.blocks("noise", noise, stack, (aps, users), "APs × users")
        for name, given in {"max_power": max_power, "priorities": priorities}.items():
            arguments[name] = shapes.vectors(name, given, stack, users, "users")
        self._hold(arguments, aps=aps, users=users)

    def maxmin(self, **options: Unpack[Run]) -> CombiningSolution:
        """The weights and powers that maximize the least level, with bounds that prove it."""
        fields = self._fields() | OPTIMUM
        return CombiningSolution(
            **Call(self, options).run(_core.solve_statistics, fields, self._room(), self)
        )

    def evaluate(
        self, powers: ArrayLike, weights: ArrayLike | None = None, **options: Unpack[Run]
    ) -> CombiningDesign:
        """The rates of your (..., K) powers, under (..., M, K) weights or else the best ones."""
        call, links = Call(self, options), (self.aps, self.users)
        given = call.read(
            powers=shapes.vectors("powers", powers, self.shape, self.users, "users"),
            weights=None
            if weights is None
            else shapes.blocks("weights", weights, self.shape, links, "APs × users", np.complex128),
        )
        found = call.run(
            _core.evaluate_statistics,
            self._fields(),
            self._room(),
            self,
            given["powers"],
            given.get("weights"),
        )
        check_caps(found["powers"], self.max_power)
        return CombiningDesign(**found)

    def _fields(self) -> dict[str, Field]:
        return design_fields(self.users) | weight_fields(self.aps, self.users)

    def _room(self) -> int:
        return 4 * (self.aps + 2) * self.users * (self.users + 8)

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
    """

    _AXES: ClassVar = {"coupling": 2, "noise": 1, "max_power": 1, "priorities": 1}

    users: int
    max_power: Array

    def __init__(
        self,
        coupling: ArrayLike,
        noise: ArrayLike,
        *,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
    ) -> None:
        first = shapes.leading("coupling", coupling, "users, users")
        rows, users = first.array.shape[-2:]
        if rows != users:
            raise Error(
                f"coupling has shape {first.array.shape}, but it must be (..., users, users); a "
                "stack's own axes come first: see np.moveaxis"
            )
        given = {"noise": noise, "max_power": max_power, "priorities": priorities}
        vectors = {
            name: shapes.vectors(name, x, first.stack, users, "users") for name, x in given.items()
        }
        self._hold({"coupling": first} | vectors, users=users)

    def maxmin(self, **options: Unpack[Run]) -> PowerDesign:
        """The least powers that maximize the least level, with bounds that prove it."""
        call = Call(self, options)
        return PowerDesign(
            **call.run(_core.problem_maxmin, self._fields() | BOUNDS, self._room(), self)
        )

    def least_powers(self, targets: ArrayLike, **options: Unpack[Run]) -> PowerDesign:
        """The least powers that meet the (..., K) linear SINR targets, or `Infeasible`."""
        call = Call(self, options)
        given = call.read(
            targets=shapes.vectors("targets", targets, self.shape, self.users, "users")
        )
        return PowerDesign(
            **call.run(
                _core.problem_least_powers, self._fields(), self._room(), self, given["targets"]
            )
        )

    def max_product(self, **options: Unpack[Run]) -> PowerDesign:
        """The global maximum of the sum of ln SINR times the priorities."""
        call = Call(self, options)
        return PowerDesign(
            **call.run(_core.problem_max_product, self._fields(), self._room(), self)
        )

    def sumrate(self, **options: Unpack[Run]) -> PowerDesign:
        """A local maximum of the sum of the rates times the priorities. It has no certificate."""
        call = Call(self, options)
        return PowerDesign(**call.run(_core.problem_sumrate, self._fields(), self._room(), self))

    def evaluate(self, powers: ArrayLike, **options: Unpack[Run]) -> PowerDesign:
        """The SINRs and rates of your own (..., K) powers."""
        call = Call(self, options)
        given = call.read(powers=shapes.vectors("powers", powers, self.shape, self.users, "users"))
        found = call.run(
            _core.problem_evaluate, self._fields(), self._room(), self, given["powers"]
        )
        check_caps(found["powers"], self.max_power)
        return PowerDesign(**found)

    def _fields(self) -> dict[str, Field]:
        return dict.fromkeys(["powers", "sinr", "rates"], Field((self.users,)))

    def _room(self) -> int:
        return 6 * self.users * (self.users + 8)

    def __repr__(self) -> str:
        return self._describe(f"K = {self.users}")
