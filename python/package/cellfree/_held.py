"""What the problems share: arguments that are checked once, and then cannot change."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np

from . import _arrays as arrays
from . import _shapes as shapes
from ._arrays import Array, Shape
from ._errors import Error
from ._labels import Order
from ._shapes import Argument
from ._stacked import Pick, Stacked


class Held(Stacked):
    """A problem, or a stack of them. Each array may have any of the stack's last axes."""

    _AXES: ClassVar[dict[str, int]]
    """The arrays, each with the number of its axes in one drop."""

    shape: Shape
    """The leading axes of the stack: () for one drop."""
    users: int
    active: Array | None = None
    """(..., K) the users that take part, or None for all."""
    errors: list[Error]
    """Those of the drops that could not be made under errors="mark", each with its `index`."""

    _SETTINGS: ClassVar[tuple[str, ...]] = ()
    """The other attributes that the native calls take."""

    _column = ""
    """The argument, if any, that was read as MATLAB's column of numbers for whole drops."""

    _orders: Sequence[Order] = ()
    """The labels of its users and APs, if some argument had any."""

    def _hold(
        self, arguments: dict[str, Argument], base: Held | None = None, /, **others: object
    ) -> None:
        """Takes the arguments, whose stack joins that of the problem that they build on."""
        stack, column = ((), "") if base is None else (base.shape, base._column)
        column = max([column, *(argument.column for argument in arguments.values())])
        held, shape = shapes.settle(arguments, stack, column)
        vars(self).update(others, shape=shape, errors=[])
        vars(self).update(_column=column)
        if orders := shapes.orders((base or self)._orders, arguments):
            vars(self).update(_orders=orders)
        vars(self).update({name: arrays.frozen(array) for name, array in held.items()})

    def _axes(self) -> dict[str, int]:
        return {name: axes for name, axes in self._AXES.items() if vars(self).get(name) is not None}

    def _arguments(self) -> dict[str, Any]:
        """For the native calls, with those of the uplink that it builds on."""
        state = vars(self)
        names = [*self._axes(), *(name for name in self._SETTINGS if state.get(name) is not None)]
        return (state["net"]._arguments() if "net" in state else {}) | {x: state[x] for x in names}

    @property
    def _is_central(self) -> bool:
        names = [vars(self).get(x, "") for x in ("precoder", "combiner")]
        return vars(self).get("central") is True or any(x.startswith("central") for x in names)

    @property
    def _rows(self) -> int:
        """Those of its amplitudes or weights."""
        return 1 if self._is_central else int(vars(self).get("aps", 0))

    @property
    def _antennas(self) -> int:
        return int(vars(vars(self).get("net", self))["antennas"])

    @property
    def _stack(self) -> Shape:
        return self.shape

    def _picked(self, pick: Pick) -> Self:
        picked, state = object.__new__(type(self)), vars(self)
        vars(picked).update(state, shape=pick.shape, errors=pick.errors(self.errors), _column="")
        for place, (name, axes) in enumerate(self._axes().items()):
            # The first array takes the whole shape, and so keeps it when passed back.
            if place == 0 or state[name].ndim > axes:
                part = pick.of(state[name], axes)
                vars(picked)[name] = arrays.adopt(part)
        vars(picked).update(
            {name: x._picked(pick) for name, x in state.items() if isinstance(x, Held)}
        )
        return picked

    @property
    def failed(self) -> Any:
        """(...) the drops that have `errors`."""
        failed = np.zeros(self.shape, dtype=bool)
        for error in self.errors:
            failed[error.index] = True
        return failed[()]

    def __setattr__(self, name: str, value: object) -> None:
        cure = f": use replace({name}=...)" if hasattr(self, "replace") else ""
        raise AttributeError(f"a cellfree.{type(self).__name__} cannot be changed{cure}")

    def __getstate__(self) -> dict[str, Any]:
        """Each array as its distinct entries and its shape."""
        held = {name: vars(self)[name] for name in self._axes()}
        return vars(self) | {name: (arrays.compact(x), x.shape) for name, x in held.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"errors": []} | state)
        for name in self._axes():
            # The first pickles hold plain arrays.
            value = state[name]
            array, shape = value if isinstance(value, tuple) else (value, value.shape)
            vars(self)[name] = np.broadcast_to(arrays.frozen(array), shape)

    def _describe(self, sizes: str) -> str:
        stack = f"a stack of shape {self.shape}, " if self.shape else ""
        failed = f", {len(self.errors)} failed" if self.errors else ""
        return f"<{type(self).__name__}: {stack}{sizes}{failed}>"
