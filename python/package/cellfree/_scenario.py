"""Recipes for random networks."""

from __future__ import annotations

import json
import math
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays as arrays
from . import _core
from . import _shapes as shapes
from ._errors import Error, public
from ._network import Uplink
from ._results import Layout, marked
from ._stack import Call, Field, Run

_RULES = ["orthogonal", "random", "balanced", "greedy", "with_clusters"]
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
            four antennas, and 10 pilots that are chosen with the serving sets.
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

    def __post_init__(self) -> None:
        for name in _POSITIONS:
            if (given := getattr(self, name)) is not None:
                vars(self)[name] = arrays.frozen(arrays.numbers(name, given, real=False))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __eq__(self, other: object) -> bool:
        names = [field.name for field in fields(self)]
        return isinstance(other, Scenario) and all(
            np.array_equal(getattr(self, x), getattr(other, x)) for x in names
        )

    def __hash__(self) -> int:
        return hash(tuple(getattr(self, x.name) for x in fields(self) if x.name not in _POSITIONS))

    def layout(self, seed: int, drops: ArrayLike, **options: Unpack[Run]) -> Layout:
        """The positions of the same drops as `realize`."""
        record, call = self._record(), Call(None, options)
        sizes = (record["aps"], record["users"])
        outputs = {name: Field((size, 2)) for name, size in zip(_POSITIONS, sizes, strict=True)}
        return Layout(
            **call.run(
                _core.layout, outputs, 8 * sum(sizes), self._drops(call, record, seed, drops)
            )
        )

    def realize(self, seed: int, drops: ArrayLike, **options: Unpack[Run]) -> Uplink:
        """The network of one drop, or the stack of a range or an array of drops.

        Under errors="mark", a drop that failed has gains of NaN, and is in `failed` and `errors`.
        """
        record, call = self._record(), Call(None, options)
        links, rule = (record["aps"], record["users"]), record["pilots"]
        outputs = {"gains": Field(links, by_user=True), "pilots": Field(links[1:], np.int64, 0)}
        if record["serving"] != "all" and (record["serving"] or "with_clusters" in rule):
            outputs["serving"] = Field(links, np.bool_, False)
        draws = self._drops(call, record, seed, drops)
        # Correlated shadowing has a dense covariance.
        found = call.run(_core.realize, outputs, 4 * links[1] * sum(links), draws)
        net = Uplink(
            arrays.adopt(found["gains"]),
            pilot_indices=arrays.adopt(found["pilots"]),
            pilot_length=record["users"] if rule == "orthogonal" else next(iter(rule.values())),
            pilot_snr=record["pilot_snr"]["common"],
            data_snr=record["data_snr"],
            antennas=record["antennas"],
            serving=arrays.adopt(found["serving"]) if "serving" in found else None,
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
        record, call = self._record(), Call(None, options)
        antennas = record["antennas"]
        shape = (record["aps"], record["users"], antennas, antennas)
        arrays.check_size("correlation", shape)
        model = (
            arrays.number("azimuth_spread", azimuth_spread),
            arrays.number("elevation_spread", elevation_spread),
            arrays.number("height", height),
            arrays.number("spacing", spacing),
        )
        outputs, draws = (
            {"correlation": Field(shape, np.complex128)},
            self._drops(call, record, seed, drops),
        )
        found = call.run(
            _core.local_scattering, outputs, 8 * math.prod(shape), draws, antennas, model
        )
        return marked(found, "correlation", options.get("errors"))

    def __repr__(self) -> str:
        values = [(field, getattr(self, field.name)) for field in fields(self)]
        given = [f"{field.name}={value!r}" for field, value in values if value is not field.default]
        return f"Scenario({', '.join(given)})"

    def _drops(self, call: Call, record: dict[str, Any], seed: int, drops: ArrayLike) -> object:
        """For the native module: the stored scenario, the positions, and what names the drops."""
        indices, positions = shapes.drop_indices(drops), {}
        for name, things in zip(_POSITIONS, ["aps", "users"], strict=True):
            if (given := getattr(self, name)) is None:
                continue
            size, things = record[things], things.replace("aps", "APs")
            if given.dtype.kind == "c":
                positions[name] = shapes.vectors(
                    name, given, indices.stack, size, things, np.complex128
                )
            else:
                pairs = shapes.blocks(name, given, indices.stack, (size, 2), f"{things} × x and y")
                positions[name] = pairs._replace(
                    array=np.array(pairs.array, order="C").view(np.complex128)[..., 0], axes=1
                )
        given = call.read(drops=indices, **positions)
        draws = arrays.label("seed", seed), given["drops"]
        return json.dumps(record), given.get("ap_positions"), given.get("user_positions"), draws

    def _record(self) -> dict[str, Any]:
        """The crate's stored form."""
        is_textbook = arrays.choice("setting", self.setting, ["paper", "textbook"]) == "textbook"
        aps, users = arrays.count("aps", self.aps), arrays.count("users", self.users)
        arrays.check_size("gains", (aps, users))
        record: dict[str, Any] = json.loads(_core.preset(is_textbook, aps, users))

        length = self.pilot_length
        if is_textbook:
            [(usual, usual_length)] = record["pilots"].items()
            length = usual_length if length is None else length
        else:
            usual = "orthogonal" if length is None else "random"
        rule = arrays.choice("pilots", usual if self.pilots is None else self.pilots, _RULES)
        if rule == "orthogonal" and self.pilot_length in (None, users):
            record["pilots"] = rule
        elif rule == "orthogonal" or length is None:
            raise Error(f"pilot_length is {length}, which does not suit {rule} pilots")
        else:
            record["pilots"] = {rule: arrays.count("pilot_length", length)}

        rules: list[object] = ["all"] if arrays.flag("serving_all", self.serving_all) else []
        if self.serving_strongest is not None:
            rules.append({"strongest": arrays.count("serving_strongest", self.serving_strongest)})
        if self.serving_gain_share is not None:
            rules.append({"gain_share": _finite("serving_gain_share", self.serving_gain_share)})
        if len(rules) > 1:
            raise Error(f"the serving sets have {len(rules)} rules, but they take one")
        record["serving"] = rules[0] if rules else None

        if self.antennas is not None:
            record["antennas"] = arrays.count("antennas", self.antennas)
        if self.side is not None:
            record["area"] = {"side_m": _finite("side", self.side), "wrapped": True}
        if self.pilot_snr is not None:
            record["pilot_snr"] = {"common": _finite("pilot_snr", self.pilot_snr)}
        if self.data_snr is not None:
            record["data_snr"] = _finite("data_snr", self.data_snr)
        return record


def _finite(name: str, given: float) -> float:
    value = np.asarray(arrays.number(name, given))
    arrays.refuse(name, value, ~np.isfinite(value), "it must be finite")
    return float(value)
