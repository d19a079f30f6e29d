"""What the calls return. Every array starts with the axes of the stack."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array
from ._errors import Error, public

Real = NDArray[np.float64]


@public
class Bounds(NamedTuple):
    """The certificate: the optimal level, a linear SINR over its priority, is between the two."""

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


def marked(found: dict[str, Any], name: str, mode: str | None) -> Array:
    """One array of a call's results, with the marks if they were asked for."""
    if mode != "mark":
        return np.asarray(found[name])
    array: Marked = found[name].view(Marked)
    array.failed, array.errors = found["failed"], found["errors"]
    return array


@dataclass(frozen=True, eq=False, repr=False)
class _Rates:
    sinr: Real
    """(..., K) linear SINRs."""
    rates: Real
    """(..., K) log2(1 + SINR), in bit/s/Hz."""
    failed: NDArray[np.bool_]
    """(...) the drops that failed, under errors="mark"."""
    errors: list[Error]
    """Their errors, each with its `index`."""

    @property
    def min_rate(self) -> Any:
        """(...) the worst user's rate in bit/s/Hz."""
        return self.rates.min(-1)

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
        names = [field.name for field in fields(self) if getattr(self, field.name) is not None]
        return (
            f"<{type(self).__name__}: {', '.join(parts + self._notes())}; has {', '.join(names)}>"
        )

    def _notes(self) -> list[str]:
        return []


@public
@dataclass(frozen=True, eq=False, repr=False)
class Design(_Rates):
    """Powers and receivers of the uplink, with `sinr`, `rates`, `min_rate` and `sum_rate`."""

    powers: Real
    """(..., K) in units of the data SNR."""
    receivers: Real
    """(..., M, K) weights, each column of unit norm."""


@public
@dataclass(frozen=True, eq=False, repr=False)
class Solution(Design):
    """A max-min design of the uplink, with its certificate."""

    bounds: Bounds


@dataclass(frozen=True, eq=False, repr=False)
class _Amplitudes(_Rates):
    amplitudes: Real
    """(..., M, K). The squares of a row add up to the AP's power."""
    ap_powers: Real
    """(..., M) in units of the SNR."""


@public
@dataclass(frozen=True, eq=False, repr=False)
class DownlinkDesign(_Amplitudes):
    """Amplitudes of the downlink, with `ap_powers`, `sinr`, `rates`, `min_rate` and `sum_rate`."""

    is_feasible: NDArray[np.bool_]
    """(...) whether every AP is within its cap, to the rounding of float32."""

    def _notes(self) -> list[str]:
        above = ~(self.is_feasible | self.failed)
        where = f" in {above.sum()} drops" if above.ndim else ""
        return [f"NOT FEASIBLE: APs above their caps{where}"] if above.any() else []


@public
@dataclass(frozen=True, eq=False, repr=False)
class DownlinkSolution(_Amplitudes):
    """Max-min `amplitudes` of the downlink, with their rates and their certificate."""

    bounds: Bounds
    prices: Real
    """(..., M). The optimum rises with each AP's cap in proportion to its price."""
    eta: Real | None = None
    """(..., M, K) the literature's η, for non-negative amplitudes only."""


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CombiningDesign(_Rates):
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
        worst = np.nanmax(self.rate_errors, initial=0.0)
        return [f"sampled, with standard errors up to {worst:.1e}"] if worst else []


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
