"""What the calls return. Every array starts with the axes of the stack."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, Shape
from ._errors import Error, public
from ._stacked import Pick, Stacked

Real = NDArray[np.float64]


@public
class Bounds(NamedTuple):
    """The certificate: the optimal level, a linear SINR over its priority, is between the two.

    For least power they bound that power. The result takes at most the upper one.
    """

    lower: Real
    """(...) the level that the result reaches."""
    upper: Real
    """(...) the level that no design can exceed."""


@public
class Marked(np.ndarray[Any, Any]):
    """An array from a call with errors="mark". Arrays that are made from it have no marks."""

    failed: NDArray[np.bool_]
    """(...) the drops that failed."""
    errors: list[Error]
    """Their errors, each with its `index`."""

    def __reduce__(self) -> tuple[Any, ...]:
        return np.ndarray.view, (np.asarray(self), Marked), vars(self)

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state)

    def __copy__(self) -> Self:
        copied = super().__copy__()
        vars(copied).update(vars(self))
        return copied

    def __deepcopy__(self, memo: dict[int, Any] | None) -> Self:
        copied = super().__deepcopy__(memo)
        vars(copied).update(deepcopy(vars(self), memo))
        return copied


def marked(found: dict[str, Any], name: str, mode: str | None) -> Array:
    """One array of a call's results, with the marks if they were asked for."""
    if mode != "mark":
        return np.asarray(found[name])
    array: Marked = found[name].view(Marked)
    array.failed, array.errors = found["failed"], found["errors"]
    return array


class _Texts(list[str]):
    """It acts as an array of texts. h5py stores a list of them, but refuses such an array."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.array(self), name)

    def __reduce__(self) -> tuple[Any, ...]:
        return np.array, (list(self),)


@dataclass(frozen=True, eq=False, repr=False)
class _Result(Stacked):
    """Fields that all start with the axes of the stack, with `failed` and `errors` among them."""

    @property
    def _stack(self) -> Shape:
        return np.shape(vars(self)["failed"])

    def _given(self) -> dict[str, Any]:
        values = {x.name: getattr(self, x.name) for x in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def _picked(self, pick: Pick) -> Self:
        def part(value: Any) -> Any:
            if isinstance(value, Bounds):
                return Bounds(*map(part, value))
            if isinstance(value, Stacked):
                return value._picked(pick)
            if isinstance(value, list):
                return pick.errors(value)
            return pick.of(np.asarray(value), np.ndim(value) - len(pick.stack))[()]

        return replace(self, **{name: part(value) for name, value in self._given().items()})

    def to_dict(self) -> dict[str, Any]:
        """Plain arrays, for `np.savez`, `scipy.io.savemat` and `h5py.File.update`.

        A `net` and what is None are left out. Bounds are `lower` and `upper`, and errors are texts.
        """
        values = self._given()
        values.pop("net", None)
        texts = _Texts(map(str, values.pop("errors")))
        values |= values.pop("bounds")._asdict() if "bounds" in values else {}
        values |= {
            name: getattr(self, name) for name in ["min_rate", "sum_rate"] if hasattr(self, name)
        }
        plain = {name: np.asarray(value) for name, value in values.items()}
        return plain | {"errors": texts or np.empty(0, "S1")}


@public
@dataclass(frozen=True, eq=False, repr=False)
class Layout(_Result):
    """The positions of a scenario's drops: x and y in m."""

    ap_positions: Real
    """(..., M, 2)."""
    user_positions: Real
    """(..., K, 2)."""
    failed: NDArray[np.bool_]
    errors: list[Error]

    def __repr__(self) -> str:
        return (
            f"<Layout: APs of shape {self.ap_positions.shape}, users {self.user_positions.shape}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class _Rates(_Result):
    sinr: Real
    """(..., K) linear SINRs."""
    rates: Real
    """(..., K) log2(1 + SINR), in bit/s/Hz."""
    failed: NDArray[np.bool_]
    """(...) the drops that failed, under errors="mark"."""
    errors: list[Error]
    """Their errors, each with its `index`."""
    active: NDArray[np.bool_] | None = field(default=None, kw_only=True)
    """(..., K) the users that took part, if they were given. The others have rates of 0."""

    @property
    def min_rate(self) -> Any:
        """(...) the worst active user's rate in bit/s/Hz."""
        if self.active is None:
            return self.rates.min(-1)
        return np.where(self.active | np.isnan(self.rates), self.rates, np.inf).min(-1)

    @property
    def sum_rate(self) -> Any:
        """(...) the sum of the rates in bit/s/Hz, without priorities."""
        return self.rates.sum(-1)

    def __repr__(self) -> str:
        stack, rates = self.rates.shape[:-1], np.asarray(self.min_rate)[~self.failed]
        parts = [f"a stack of shape {stack}"] if stack else []
        parts.append(f"K = {self.rates.shape[-1]}")
        if rates.size:
            parts.append(f"{'median ' if stack else ''}min rate {np.median(rates):.4f} bit/s/Hz")
        if self.errors:
            parts.append(f"{len(self.errors)} failed")
        names = list(self._given())
        return (
            f"<{type(self).__name__}: {', '.join(parts + self._notes())}; has {', '.join(names)}>"
        )

    def _notes(self) -> list[str]:
        return []


@dataclass(frozen=True, eq=False, repr=False)
class _Powers(_Rates):
    is_feasible: NDArray[np.bool_] | None = field(default=None, kw_only=True)
    """(...) whether every user is within its cap, to the rounding of float32. The pickles of
    release 0.1 do not say."""

    def _notes(self) -> list[str]:
        return _excess(self, "users")


@public
@dataclass(frozen=True, eq=False, repr=False)
class Design(_Powers):
    """Powers and receivers of the uplink, with `sinr`, `rates`, `min_rate` and `sum_rate`."""

    powers: Real
    """(..., K) in units of the data SNR."""
    receivers: Real
    """(..., M, K) weights, each column of unit norm. They are complex under a correlation."""


@public
@dataclass(frozen=True, eq=False, repr=False)
class Solution(Design):
    """A max-min design of the uplink, with its certificate."""

    bounds: Bounds
    iterations: NDArray[np.int64] | None = field(default=None, kw_only=True)
    """(...) the steps that it took."""


@dataclass(frozen=True, eq=False, repr=False)
class _Amplitudes(_Rates):
    amplitudes: Real
    """(..., M, K): a row's squares add up to the AP's power. (..., 1, K) for central beams."""
    ap_powers: Real
    """(..., M) in units of the SNR."""
    rate_errors: Real | None = field(default=None, kw_only=True)
    """(..., K) the standard errors of the rates, for sampled beams."""
    bits_per_joule: Real | None = field(default=None, kw_only=True)
    """(...) if a `Consumption` was given."""

    def _notes(self) -> list[str]:
        return _sampled(self.rate_errors)


@public
@dataclass(frozen=True, eq=False, repr=False)
class DownlinkDesign(_Amplitudes):
    """Amplitudes of the downlink, with `ap_powers`, `sinr`, `rates`, `min_rate` and `sum_rate`."""

    is_feasible: NDArray[np.bool_]
    """(...) whether every AP is within its cap, to the rounding of float32."""

    def _notes(self) -> list[str]:
        return super()._notes() + _excess(self, "APs")


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Precoding(_Rates):
    """Precoders for some `Channels`, with `sinr`, `rates`, `min_rate` and `sum_rate`."""

    precoders: NDArray[np.complex128]
    """(..., samples, M, K, N). Their squared norms are powers, in units of the SNR."""
    ap_powers: Real
    """(..., M) the mean powers of the APs."""
    is_feasible: NDArray[np.bool_]
    """(...) whether every AP is within its cap, to the rounding of float32."""
    rate_errors: Real | None = None
    """(..., K) the standard errors of the rates, for several independent samples."""
    bits_per_joule: Real | None = None
    """(...) if a `Consumption` was given."""

    def _notes(self) -> list[str]:
        return _sampled(self.rate_errors) + _excess(self, "APs")


@public
@dataclass(frozen=True, eq=False, repr=False)
class DownlinkSolution(_Amplitudes):
    """The best `amplitudes` of the downlink for an objective, with its `value` and their rates."""

    bounds: Bounds | None
    """For max-min and least power: the global optimum is between them."""
    prices: Real
    """(..., M). The value improves with each AP's cap in proportion to its price."""
    eta: Real | None = None
    """(..., M, K) the literature's η, for non-negative amplitudes on conjugate beams."""
    value: Real = field(kw_only=True)
    """(...) that of the objective."""
    residual: Real | None = field(default=None, kw_only=True)
    """(...) for the other objectives: how far the first-order conditions are from holding."""
    iterations: NDArray[np.int64] | None = field(default=None, kw_only=True)
    """(...) the steps that it took."""
    fallback_iterations: NDArray[np.int64] | None = field(default=None, kw_only=True)
    """(...) those of the fallback: 0 where the fast iteration was enough."""
    dual_powers: Real | None = field(default=None, kw_only=True)
    """(..., K) the powers of the dual uplink. With the prices, they prove the bound."""
    meets_tolerance: NDArray[np.bool_] | None = field(default=None, kw_only=True)
    """(...) whether the gap or the residual is within the tolerance. The bounds hold either way."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first pickles are of max-min alone, and have no value.
        vars(self).update(state if "value" in state else state | {"value": state["bounds"].lower})

    def _notes(self) -> list[str]:
        return super()._notes() + _verdict(self)


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimum(_Rates):
    """What `optimize` found for any model and objective. What does not apply is None."""

    value: Real
    """(...) that of the objective."""
    powers: Real
    """(..., K) in units of the SNR: what each user sends, or what all APs spend on it."""
    bounds: Bounds | None = None
    """For max-min and least power: the global optimum of the model as given is between them."""
    residual: Real | None = None
    """(...) for the other objectives: how far the first-order conditions are from holding."""
    meets_tolerance: NDArray[np.bool_]
    """(...) whether the gap or the residual is within the tolerance. The bounds hold either way."""
    iterations: NDArray[np.int64]
    """(...) the steps that it took."""
    rate_errors: Real | None = None
    """(..., K) the standard errors of the rates, for a sampled model."""
    receivers: Real | None = None
    """(..., M, K) those of an `Uplink`, each column of unit norm."""
    weights: NDArray[np.complex128] | None = None
    """(..., M, K) those of a local combiner's `Statistics`."""
    combiner_powers: Real | None = None
    """(..., K) the powers that its combiners were made for."""
    precoders: NDArray[np.complex128] | None = None
    """(..., samples, M, K, N) those of `Channels`. Their squared norms are powers."""
    filter_powers: Real | None = None
    """(..., K) the q of their recipe: w_k = scale_k (Σ_j q_j (h_j h_jᴴ + C_j) + noise)⁻¹ h_k."""
    filter_noise: Real | None = None
    """(..., M) its noise at each AP."""
    filter_scales: Real | None = None
    """(..., K) its scales."""
    amplitudes: Real | None = None
    """(..., M, K) those of `Beams`. They and the rest are as in `DownlinkSolution`."""
    ap_powers: Real | None = None
    prices: Real | None = None
    dual_powers: Real | None = None
    fallback_iterations: NDArray[np.int64] | None = None
    eta: Real | None = None
    bits_per_joule: Real | None = None

    def _notes(self) -> list[str]:
        return _sampled(self.rate_errors) + _verdict(self)


@public
@dataclass(frozen=True, eq=False, repr=False)
class PowerDesign(_Powers):
    """The powers of a `Problem`, with `sinr`, `rates`, `min_rate` and `sum_rate`."""

    powers: Real
    """(..., K)."""
    bounds: Bounds | None = None
    """For max-min."""


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CombiningDesign(_Powers):
    """Combiners, weights and powers, with `sinr`, `rates`, `min_rate` and `sum_rate`."""

    powers: Real
    """(..., K) in units of the data SNR."""
    combiner_powers: Real
    """(..., K) the powers that MMSE combiners were made for."""
    rate_errors: Real
    """(..., K) the standard errors of the rates, or zeros if nothing was sampled."""
    weights: NDArray[np.complex128] | None = None
    """(..., M, K) for a local combiner."""

    def _notes(self) -> list[str]:
        return _sampled(self.rate_errors) + super()._notes()


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CentralDesign(CombiningDesign):
    """A central combiner's design, with the higher rates of decoding with the estimates too."""

    ergodic_rates: Real
    """(..., K) in bit/s/Hz."""
    ergodic_errors: Real
    """(..., K) their standard errors."""


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CombiningSolution(CombiningDesign):
    """A max-min design. The bounds of a sampled combiner hold for its samples only."""

    bounds: Bounds
    standard_error: Real
    """(...) that of the level, or 0 if nothing was sampled."""


def _sampled(errors: Real | None) -> list[str]:
    worst = 0.0 if errors is None else np.nanmax(errors, initial=0.0)
    return [f"sampled, with standard errors up to {worst:.1e}"] if worst else []


def _excess(design: _Powers | DownlinkDesign | Precoding, senders: str) -> list[str]:
    if design.is_feasible is None:
        return []
    above = ~(design.is_feasible | design.failed)
    where = f" in {above.sum()} drops" if above.ndim else ""
    return [f"NOT FEASIBLE: {senders} above their caps{where}"] * bool(above.any())


def _verdict(best: Optimum | DownlinkSolution) -> list[str]:
    is_met = best.meets_tolerance is None or bool((best.meets_tolerance | best.failed).all())
    notes = ["a stationary point, with no bounds"] * (best.bounds is None)
    return notes + ["MISSES THE TOLERANCE"] * (not is_met)
