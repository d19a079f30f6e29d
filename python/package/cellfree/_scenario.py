"""Recipes for random networks."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays as arrays
from . import _labels
from . import _shapes as shapes
from ._errors import public
from ._network import Uplink
from ._results import Layout, marked
from ._sight import LineOfSight, Phase
from ._stack import Run, run

_POSITIONS = ["ap_positions", "user_positions"]


@public
@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A recipe for random networks. A (seed, drop) gives the same network as in the Rust crate.

    What is not set is as in the paper, or in the textbook of Demir, Björnson and Sanguinetti,
    "Foundations of User-Centric Cell-Free Massive MIMO".

    Args:
        aps: M.
        users: K.
        setting: "paper" has one antenna and orthogonal pilots. "textbook" has an urban microcell,
            four correlated antennas, and 10 pilots that are chosen with the serving sets.
        correlation: The textbook's "local_scattering", which each network then carries, or the
            paper's "none". It takes 16 N² bytes for each link.
        pilots: The rule for the pilots. Default: "random" if only `pilot_length` is set on the
            paper's setting.
        pilot_length: τ.
        antennas: N.
        side: That of the wrapped square, in m. Default: 1000.
        serving_strongest: Serve each user by this many APs.
        serving_gain_share: Or by the fewest that hold this share of its gain.
        serving_all: Or by all, even under "with_clusters".
        pilot_snr: Linear. Default: 100 mW over the noise of 20 MHz.
        data_snr: The same.
        ap_positions: (..., M, 2) x and y in m, or (..., M) complex x + iy. Default: drawn.
        user_positions: The same, for the K users.
        path_loss: The paper's "three_slope" law, or the textbook's "log_distance" one.
        carrier: In Hz, for three slopes. Default: 1.9e9.
        ap_height: In m. Default: 15 for three slopes, and else 10.
        user_height: In m. Default: 1.65 for three slopes, and else 0.
        gain_at_1m_db: For the log-distance law. Default: −30.5.
        path_loss_exponent: The same. Default: 3.67.
        shadowed_beyond: Shorter links have no shadowing. Default: 50 m for three slopes, or else 0.
        shadowing: The paper's is "independent" on each link. The textbook's has "correlated_users".
            The "two_component" model of Ngo et al. has a part for each AP and one for each user.
        shadowing_db: Its standard deviation. Default: 8 in the paper, and 4 in the textbook.
        decorrelation: The distance in m that halves its correlation. Default: 9 for correlated
            users, and 100 for two components.
        ap_share: The APs' share of the variance of two components. Default: 0.5.
        check_units: As in `Uplink`.
    """

    aps: int
    users: int
    _: KW_ONLY
    setting: Literal["paper", "textbook"] = "paper"
    pilots: Literal["orthogonal", "random", "balanced", "greedy", "with_clusters"] | None = None
    pilot_length: int | None = None
    antennas: int | None = None
    side: float | None = None
    serving_strongest: int | None = None
    serving_gain_share: float | None = None
    serving_all: bool = False
    pilot_snr: float | None = None
    data_snr: float | None = None
    ap_positions: ArrayLike | None = None
    user_positions: ArrayLike | None = None
    path_loss: Literal["three_slope", "log_distance"] | None = None
    carrier: float | None = None
    ap_height: float | None = None
    user_height: float | None = None
    gain_at_1m_db: float | None = None
    path_loss_exponent: float | None = None
    shadowed_beyond: float | None = None
    shadowing: Literal["independent", "two_component", "correlated_users"] | None = None
    shadowing_db: float | None = None
    decorrelation: float | None = None
    ap_share: float | None = None
    correlation: Literal["none", "local_scattering"] | None = None
    check_units: bool = True

    def __post_init__(self) -> None:
        for name, things in zip(_POSITIONS, ["APs", "users"], strict=True):
            if (given := getattr(self, name)) is not None:
                axes = [things] if np.iscomplexobj(given) else [things, "x and y"]
                given, _ = _labels.arranged(name, given, axes)
                vars(self)[name] = arrays.frozen(arrays.numbers(name, given, real=False))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Before those fields came, antennas were uncorrelated and no units were refused.
        earlier = {
            "correlation": "none" if state.get("setting") == "textbook" else None,
            "check_units": False,
        }
        vars(self).update(earlier | state)
        self.__post_init__()

    def __eq__(self, other: object) -> bool:
        names = [field.name for field in fields(self) if field.name != "check_units"]
        return isinstance(other, Scenario) and all(
            np.array_equal(getattr(self, x), getattr(other, x)) for x in names
        )

    def __hash__(self) -> int:
        names = [x.name for x in fields(self) if x.name not in (*_POSITIONS, "check_units")]
        return hash(tuple(getattr(self, name) for name in names))

    def layout(self, seed: int, drops: ArrayLike, **options: Unpack[Run]) -> Layout:
        """The positions of the same drops as `realize`."""
        return Layout(**self._run("layout", seed, drops, options))

    def realize(self, seed: int, drops: ArrayLike, **options: Unpack[Run]) -> Uplink:
        """The network of one drop, or the stack of a range or an array of drops.

        Under errors="mark", a drop that failed has gains of NaN, and is in `failed` and `errors`.
        """
        found = self._run("realize", seed, drops, options)
        net = Uplink(
            arrays.adopt(found["gains"]),
            arrays.adopt(found["pilots"]),
            serving=arrays.adopt(found["serving"]) if "serving" in found else None,
            correlation=arrays.adopt(found["correlation"]) if "correlation" in found else None,
            check_units=self.check_units,
            **{name: found[name] for name in ["pilot_length", "pilot_snr", "data_snr", "antennas"]},
        )
        vars(net).update(errors=found["errors"])
        return net

    def local_scattering(
        self,
        seed: int,
        drops: ArrayLike,
        *,
        azimuth_spread: float = 15.0,
        elevation_spread: float = 15.0,
        height: float = 10.0,
        spacing: float = 0.5,
        **options: Unpack[Run],
    ) -> NDArray[np.complex128]:
        """(..., M, K, N, N) correlation matrices for the same drops as `realize`.

        Args:
            azimuth_spread: A standard deviation, in degrees.
            elevation_spread: The same.
            height: That of the APs above the users, in m.
            spacing: That of the antennas, in wavelengths.
        """
        model = {"height": height, "spacing": spacing}
        model |= {"azimuth_spread": azimuth_spread, "elevation_spread": elevation_spread}
        found = self._run("local_scattering", seed, drops, options, **model)
        return marked(found, "correlation", options.get("errors"))

    def line_of_sight(
        self,
        seed: int,
        drops: ArrayLike,
        *,
        phase: Phase = "tracked",
        factor_db: float = 13.0,
        db_per_meter: float = 0.03,
        reach: float | None = None,
        height: float = 10.0,
        spacing: float = 0.5,
        **options: Unpack[Run],
    ) -> LineOfSight:
        """The Rician factors and steering vectors of the same drops as `realize`.

        Args:
            factor_db: The factor at a length of 0.
            db_per_meter: What it loses with the link's length d.
            reach: In m. With it, a link has a line of sight only with the probability
                1 − d / reach. 300 is usual.
            height: As in `local_scattering`, like `spacing`.
        """
        law = {"factor_db": factor_db, "db_per_meter": db_per_meter, "reach": reach}
        found = self._run(
            "line_of_sight", seed, drops, options, height=height, spacing=spacing, **law
        )
        return LineOfSight(arrays.adopt(found["factor"]), arrays.adopt(found["steering"]), phase)

    def __repr__(self) -> str:
        values = [(field, getattr(self, field.name)) for field in fields(self)]
        given = [f"{field.name}={value!r}" for field, value in values if value is not field.default]
        return f"Scenario({', '.join(given)})"

    def _run(
        self, call: str, seed: int, drops: ArrayLike, options: Run, **more: Any
    ) -> dict[str, Any]:
        indices = shapes.drop_indices(drops)
        # An earlier pickle lacks the later fields, which then have the class's defaults.
        given = {field.name: getattr(self, field.name) for field in fields(self)} | more
        for name, count, things in zip(_POSITIONS, ["aps", "users"], ["APs", "users"], strict=True):
            if (at := given[name]) is None:
                continue
            size = arrays.count(count, given[count])
            if at.dtype.kind == "c":
                given[name] = shapes.vectors(name, at, indices.stack, size, things, np.complex128)
            else:
                pairs = shapes.blocks(name, at, indices.stack, (size, 2), f"{things} × x and y")
                points = np.array(pairs.array, order="C").view(np.complex128)[..., 0]
                given[name] = pairs._replace(array=points, axes=1)
        return run(call, None, options, seed=arrays.label("seed", seed), drops=indices, **given)
