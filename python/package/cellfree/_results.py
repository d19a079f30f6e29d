"""What the calls return. Every array starts with the axes of the stack."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, Shape
from ._errors import Error, public
from ._shapes import Argument
from ._stacked import Pick, Stacked

Real = NDArray[np.float64]


@public
class Bounds(NamedTuple):
    """The certificate: the optimal level, a linear SINR over its priority, is between the two.

    For least power they bound that power. The result takes at most the upper one.

    Attributes:
        lower: (...) the level that the result reaches.
        upper: (...) the level that no design can exceed.
    """

    lower: Real
    upper: Real


@public
class Marked(np.ndarray[Any, Any]):
    """An array from a call with errors="mark". Arrays that are made from it have no marks."""

    failed: NDArray[np.bool_]
    """(...) the drops that failed."""
    errors: list[Error]
    """The errors of those drops, each with its `index`."""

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
    """A list of texts that acts as an array. h5py stores such a list, but refuses the array."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.array(self), name)

    def __reduce__(self) -> tuple[Any, ...]:
        return np.array, (list(self),)


@dataclass(frozen=True, eq=False, repr=False)
class _Result(Stacked):
    """Fields that all start with the axes of the stack, with `failed` and `errors` among them."""

    @classmethod
    def _of(cls, found: dict[str, Any]) -> Self:
        """The result with these fields. The others keep the class's default of None."""
        result = object.__new__(cls)
        vars(result).update(found)
        return result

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
            if isinstance(value, str) or type(value) is float:
                return value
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
        if "combiner" in values:
            values["combiner"] = values["combiner"].encode()
        plain = {name: np.asarray(value) for name, value in values.items()}
        return plain | {"errors": texts or np.empty(0, "S1")}


@public
@dataclass(frozen=True, eq=False, repr=False)
class Layout(_Result):
    """The positions of a scenario's drops: x and y in m.

    Attributes:
        ap_positions: (..., M, 2) the position of each AP.
        user_positions: (..., K, 2) the position of each user.
        failed: (...) the drops that failed, under errors="mark".
        errors: The errors of those drops, each with its `index`.
    """

    ap_positions: Real
    user_positions: Real
    failed: NDArray[np.bool_]
    errors: list[Error]

    def __repr__(self) -> str:
        return (
            f"<Layout: APs of shape {self.ap_positions.shape}, users {self.user_positions.shape}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class _Rates(_Result):
    sinr: Real
    rates: Real
    failed: NDArray[np.bool_]
    errors: list[Error]
    active: NDArray[np.bool_] | None = field(default=None, kw_only=True)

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

    def _notes(self) -> list[str]:
        return _excess(self, "users")


@public
@dataclass(frozen=True, eq=False, repr=False)
class Design(_Powers):
    """Powers and receivers of the uplink.

    Attributes:
        powers: (..., K) in units of the data SNR.
        receivers: (..., M, K) weights, each column of unit norm. They are complex under a
            correlation.
        is_feasible: (...) whether the design is within its caps, to the rounding of float32.
        sinr: (..., K) linear SINRs.
        rates: (..., K) log2(1 + SINR), in bit/s/Hz.
        min_rate: (...) the worst active user's rate.
        sum_rate: (...) the sum of the rates, without priorities.
        failed: (...) the drops that failed, under errors="mark".
        errors: The errors of those drops, each with its `index`.
        active: (..., K) the users that took part, if they were given. The others have rates of 0.
    """

    powers: Real
    receivers: Real


@public
@dataclass(frozen=True, eq=False, repr=False)
class DownlinkDesign(_Rates):
    """Amplitudes of the downlink.

    Attributes:
        amplitudes: (..., M, K): a row's squares add up to the AP's power. (..., 1, K) for central
            beams.
        ap_powers: (..., M) in units of the SNR.
        rate_errors: (..., K) the standard errors of the rates, for sampled beams.
        bits_per_joule: (...) if a `Consumption` was given.
        is_feasible: (...) whether every AP is within its cap, to the rounding of float32.
        sinr: (..., K) linear SINRs.
        rates: (..., K) log2(1 + SINR), in bit/s/Hz.
        min_rate: (...) the worst active user's rate.
        sum_rate: (...) the sum of the rates, without priorities.
        failed: (...) the drops that failed, under errors="mark".
        errors: The errors of those drops, each with its `index`.
        active: (..., K) the users that took part, if they were given. The others have rates of 0.
    """

    amplitudes: Real
    ap_powers: Real
    rate_errors: Real | None = field(default=None, kw_only=True)
    bits_per_joule: Real | None = field(default=None, kw_only=True)
    is_feasible: NDArray[np.bool_]

    def _notes(self) -> list[str]:
        return _sampled(self.rate_errors) + _excess(self, "APs")


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Precoding(_Rates):
    """Precoders for some `Channels`.

    Attributes:
        precoders: (..., samples, M, K, N). Their squared norms are powers, in units of the SNR.
        ap_powers: (..., M) the mean powers of the APs.
        is_feasible: (...) whether every AP is within its cap, to the rounding of float32.
        rate_errors: (..., K) the standard errors of the rates, for several independent samples.
        bits_per_joule: (...) if a `Consumption` was given.
        sinr: (..., K) linear SINRs.
        rates: (..., K) log2(1 + SINR), in bit/s/Hz.
        min_rate: (...) the worst active user's rate.
        sum_rate: (...) the sum of the rates, without priorities.
        failed: (...) the drops that failed, under errors="mark".
        errors: The errors of those drops, each with its `index`.
        active: (..., K) the users that took part, if they were given. The others have rates of 0.
    """

    precoders: NDArray[np.complex128]
    ap_powers: Real
    is_feasible: NDArray[np.bool_]
    rate_errors: Real | None = None
    bits_per_joule: Real | None = None

    def _notes(self) -> list[str]:
        return _sampled(self.rate_errors) + _excess(self, "APs")


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimum(_Powers):
    """What a solve found for any model and objective. A field that does not apply is None.

    Attributes:
        value: (...) the value of the objective. For max-min it is a linear SINR over its priority,
            and not a rate: that is `min_rate`.
        powers: (..., K) in units of the SNR: what each user sends, or what all APs spend on it.
        bounds: For max-min and least power: the global optimum of the model as given is between
            them.
        residual: (...) for the other objectives: how far the first-order conditions are from
            holding.
        meets_tolerance: (...) whether the gap or the residual is within the tolerance. The bounds
            hold either way.
        iterations: (...) the number of steps that the solver took.
        standard_error: (...) for a sampled model: the standard error of `value`. The value and the
            bounds hold only for the model's samples, and the design delivers a little less on
            others.
        rate_errors: (..., K) for a sampled model: the standard errors of the rates.
        receivers: (..., M, K) for an `Uplink`: the weights of the APs, each column of unit norm.
        weights: (..., M, K) for a local combiner: the weights of the APs' outputs.
        combiner: The name of the crate's combiner, if the model has one.
        combiner_powers: (..., K) the powers that MMSE combiners were made for.
        null_share: The share that zero forcing was told to null, if it was.
        nulled: (..., M, K) the users that zero forcing was told to null, if it was.
        amplitudes: (..., M, K) for `Beams`: the squares of a row add up to that AP's power. Central
            beams have one row.
        eta: (..., M, K) the literature's η, for non-negative amplitudes on conjugate beams.
        precoders: (..., samples, M, K, N) for `Channels`. Their squared norms are powers.
        filter_powers: (..., K) the q of the precoders' recipe: w_k = scale_k (Σ_j q_j (h_j h_jᴴ +
            C_j) + noise)⁻¹ h_k.
        filter_noise: (..., M) the recipe's noise at each AP.
        filter_scales: (..., K) the recipe's scales.
        ap_powers: (..., M) for a downlink: the power of each AP, in units of the SNR.
        prices: (..., M) for a downlink: the value improves with each AP's cap in proportion to its
            price.
        dual_powers: (..., K) for a downlink: the powers of the dual uplink. With the prices, they
            prove the bound.
        fallback_iterations: (...) for a downlink: how many of the steps its slower fallback took.
        bits_per_joule: (...) the energy efficiency, if a `Consumption` was given.
        is_feasible: (...) whether the design is within its caps, to the rounding of float32.
        sinr: (..., K) linear SINRs.
        rates: (..., K) log2(1 + SINR), in bit/s/Hz.
        min_rate: (...) the worst active user's rate.
        sum_rate: (...) the sum of the rates, without priorities.
        failed: (...) the drops that failed, under errors="mark".
        errors: The errors of those drops, each with its `index`.
        active: (..., K) the users that took part, if they were given. The others have rates of 0.
    """

    value: Real
    powers: Real
    bounds: Bounds | None = None
    residual: Real | None = None
    meets_tolerance: NDArray[np.bool_] | None = None
    iterations: NDArray[np.int64] | None = None
    standard_error: Real | None = None
    rate_errors: Real | None = None
    receivers: Real | None = None
    weights: NDArray[np.complex128] | None = None
    combiner: str | None = None
    combiner_powers: Real | None = None
    null_share: float | None = None
    nulled: NDArray[np.bool_] | None = None
    amplitudes: Real | None = None
    eta: Real | None = None
    precoders: NDArray[np.complex128] | None = None
    filter_powers: Real | None = None
    filter_noise: Real | None = None
    filter_scales: Real | None = None
    ap_powers: Real | None = None
    prices: Real | None = None
    dual_powers: Real | None = None
    fallback_iterations: NDArray[np.int64] | None = None
    bits_per_joule: Real | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # The max-min results of release 0.1 have no value, and its downlink's have no powers.
        if "value" not in state:
            vars(self)["value"] = state["bounds"].lower
        if "powers" not in state:
            vars(self)["powers"] = np.square(state["amplitudes"]).sum(-2)

    def _notes(self) -> list[str]:
        is_met = self.meets_tolerance is None or (self.meets_tolerance | self.failed).all()
        notes = _sampled(self.rate_errors)
        if notes:
            notes.append("holds only for its samples")
        if self.bounds is None:
            notes.append("a stationary point, with no bounds" if is_met else "with no bounds")
        return notes if is_met else [*notes, "MISSES THE TOLERANCE"]

    def _part(self, name: str, axes: int, model: str) -> Argument:
        """One of its arrays as the argument of a call on this kind of model."""
        array = getattr(self, name)
        if array is None:
            raise Error(f"the optimum has no {name}, so it is not a design for {model}")
        return Argument(np.asarray(array), axes)


@public
@dataclass(frozen=True, eq=False, repr=False)
class PowerDesign(_Powers):
    """The powers of a `Problem`.

    Attributes:
        powers: (..., K) the power of each user.
        is_feasible: (...) whether the design is within its caps, to the rounding of float32.
        sinr: (..., K) linear SINRs.
        rates: (..., K) log2(1 + SINR), in bit/s/Hz.
        min_rate: (...) the worst active user's rate.
        sum_rate: (...) the sum of the rates, without priorities.
        failed: (...) the drops that failed, under errors="mark".
        errors: The errors of those drops, each with its `index`.
        active: (..., K) the users that took part, if they were given. The others have rates of 0.
    """

    powers: Real

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Release 0.1 stored the max-min optimum of a problem in this class, with its bounds.
        if vars(self).pop("bounds", None) is not None:
            object.__setattr__(self, "__class__", Optimum)
            self.__setstate__(state)


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CombiningDesign(_Powers):
    """Combiners, weights and powers.

    Attributes:
        powers: (..., K) in units of the data SNR.
        combiner_powers: (..., K) the powers that MMSE combiners were made for.
        rate_errors: (..., K) the standard errors of the rates, or zeros if nothing was sampled.
        weights: (..., M, K) for a local combiner.
        is_feasible: (...) whether the design is within its caps, to the rounding of float32.
        sinr: (..., K) linear SINRs.
        rates: (..., K) log2(1 + SINR), in bit/s/Hz.
        min_rate: (...) the worst active user's rate.
        sum_rate: (...) the sum of the rates, without priorities.
        failed: (...) the drops that failed, under errors="mark".
        errors: The errors of those drops, each with its `index`.
        active: (..., K) the users that took part, if they were given. The others have rates of 0.
    """

    powers: Real
    combiner_powers: Real
    rate_errors: Real
    weights: NDArray[np.complex128] | None = None

    def _notes(self) -> list[str]:
        return _sampled(self.rate_errors) + super()._notes()


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CentralDesign(CombiningDesign):
    """A central combiner's design, with the higher rates of decoding with the estimates too.

    Attributes:
        ergodic_rates: (..., K) in bit/s/Hz.
        ergodic_errors: (..., K) their standard errors.
        powers: (..., K) in units of the data SNR.
        combiner_powers: (..., K) the powers that MMSE combiners were made for.
        rate_errors: (..., K) the standard errors of the rates, or zeros if nothing was sampled.
        weights: (..., M, K) for a local combiner.
        is_feasible: (...) whether the design is within its caps, to the rounding of float32.
        sinr: (..., K) linear SINRs.
        rates: (..., K) log2(1 + SINR), in bit/s/Hz.
        min_rate: (...) the worst active user's rate.
        sum_rate: (...) the sum of the rates, without priorities.
        failed: (...) the drops that failed, under errors="mark".
        errors: The errors of those drops, each with its `index`.
        active: (..., K) the users that took part, if they were given. The others have rates of 0.
    """

    ergodic_rates: Real
    ergodic_errors: Real


def _sampled(errors: Real | None) -> list[str]:
    worst = 0.0 if errors is None else np.nanmax(errors, initial=0.0)
    return [f"sampled, with standard errors up to {worst:.1e}"] if worst else []


def _excess(design: _Powers | DownlinkDesign | Precoding, senders: str) -> list[str]:
    if design.is_feasible is None:
        return []
    above = ~(design.is_feasible | design.failed)
    where = f" in {above.sum()} drops" if above.ndim else ""
    return [f"NOT FEASIBLE: {senders} above their caps{where}"] * bool(above.any())


def __getattr__(name: str) -> type:
    """The pickles of release 0.1 name these classes, and open as the one that replaced them."""
    if name in ("Solution", "DownlinkSolution", "CombiningSolution"):
        return Optimum
    raise AttributeError(f"module 'cellfree' has no attribute {name!r}")
