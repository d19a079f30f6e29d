"""What the problems share: arguments that are checked once, and then cannot change."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _labels
from . import _shapes as shapes
from ._arrays import Array, Shape
from ._errors import Error
from ._labels import Order
from ._shapes import Argument
from ._stacked import Pick, Stacked, failures

FORMAT_VERSION = 2
"""The format version of the models' pickles. A pickle of version 1 does not name its version."""


class Held(Stacked):
    """A problem, or a stack of them. Each array may have any of the stack's last axes."""

    # The slot keeps the cached arguments out of `vars`, and so out of pickles and slices.
    __slots__ = ("_cached_arguments",)
    _cached_arguments: dict[str, Any]

    _AXES: ClassVar[dict[str, int]]
    """The arrays, each with the number of its axes in one drop."""

    shape: Shape
    """The leading axes of the stack: () for one drop."""
    users: int
    active: Array | None = None
    """(..., K) the users that take part, or None for all."""
    check_units: bool = True
    """Whether links that no radio has are refused."""
    errors: list[Error]
    """The errors of the drops that could not be made under errors="mark"."""

    _SETTINGS: ClassVar[tuple[str, ...]] = ()
    """The other attributes that the native calls take."""

    _column = ""
    """The argument, if any, that was read as MATLAB's column of numbers for whole drops."""

    _orders: Sequence[Order] = ()
    """The labels of its users and APs, if some argument had any."""

    def _hold(
        self,
        arguments: dict[str, Argument],
        base: Held | None = None,
        /,
        *,
        check_units: ArrayLike = True,
        orders: Sequence[Order] | None = None,
        **others: object,
    ) -> None:
        """Takes the arguments, whose stack joins that of the problem that they build on.

        Without such a problem, `orders` may have the labels that its users and APs already have.
        """
        if base is None:
            self._settle(arguments, (), "", orders)
        else:
            self._settle(arguments, base.shape, base._column, base._orders)
        vars(self).update(others)
        if not arrays.flag("check_units", check_units) or (
            base is not None and not base.check_units
        ):
            vars(self).update(check_units=False)

    def _settle(
        self,
        arguments: dict[str, Argument],
        stack: Shape,
        column: str,
        orders: Sequence[Order] | None,
    ) -> None:
        """Holds the arguments in memory of its own. The others are as in `shapes.settle`."""
        state = vars(self)
        for argument in arguments.values():
            column = max(column, argument.column)
        held, shape, orders = shapes.settle(arguments, stack, column, orders)
        for name, array in held.items():
            state[name] = arrays.frozen(array)
        state.update(shape=shape, errors=[], _column=column, _orders=orders)
        if shape:
            self._spell_out()

    def _spell_out(self) -> None:
        """Adds an axis to each vector that would have two readings if it were passed back."""
        for name, axes in self._axes().items():
            array = vars(self)[name]
            if (
                axes == 1
                and array.dtype == np.float64
                and shapes.could_be_of_drops(array, self.shape)
            ):
                vars(self)[name] = array[None]

    def _axes(self) -> dict[str, int]:
        state = vars(self)
        return {name: axes for name, axes in self._AXES.items() if state.get(name) is not None}

    def _arguments(self) -> dict[str, Any]:
        """The arguments of a native call on this model, with those of any uplink under it."""
        state = vars(self)
        arguments = state["net"]._arguments() if "net" in state else {}
        for name in (*self._AXES, *self._SETTINGS, "check_units"):
            if state.get(name) is not None:
                arguments[name] = state[name]
        return arguments

    def _native(self) -> dict[str, Any]:
        """A copy of the `_arguments`. They are gathered once, as a model cannot change."""
        try:
            return self._cached_arguments.copy()
        except AttributeError:
            object.__setattr__(self, "_cached_arguments", self._arguments())
            return self._cached_arguments.copy()

    def _switch(self) -> dict[str, Array]:
        """The switch of the units among the arguments that remake it, if it is off."""
        return {} if self.check_units else {"check_units": np.asarray(False)}

    @property
    def _is_central(self) -> bool:
        state = vars(self)
        name = state.get("precoder") or state.get("combiner", "")
        return state.get("central") is True or bool(name.startswith("central"))

    @property
    def _rows(self) -> int:
        """The number of rows that its amplitudes or weights have."""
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
        vars(picked).update(_orders=_labels.picked(self._orders, self.shape, pick.index))
        picked._spell_out()
        return picked

    @property
    def failed(self) -> Any:
        """(...) the drops that have `errors`."""
        return failures(self.shape, self.errors)

    def __setattr__(self, name: str, value: object) -> None:
        cure = f": use replace({name}=...)" if hasattr(self, "replace") else ""
        raise AttributeError(f"a cellfree.{type(self).__name__} cannot be changed{cure}")

    def __getstate__(self) -> dict[str, Any]:
        """Each array as its distinct entries and its shape."""
        held = {name: vars(self)[name] for name in self._axes()}
        packed = {name: (arrays.compact(x), x.shape) for name, x in held.items()}
        return vars(self) | packed | {"format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"errors": []} | state)
        version = vars(self).pop("format_version", 1)
        if version > FORMAT_VERSION:
            raise Error(f"this {type(self).__name__} is from a later release, which it needs")
        if version == 1:
            self._upgrade(vars(self))
        for name in self._axes():
            # The first pickles hold plain arrays.
            value = vars(self)[name]
            array, shape = value if isinstance(value, tuple) else (value, value.shape)
            vars(self)[name] = np.broadcast_to(arrays.frozen(array), shape)
        self._spell_out()

    def _upgrade(self, state: dict[str, Any]) -> None:
        """Spells out the defaults of version 1, so that such a pickle gives the numbers it gave."""
        state["check_units"] = False

    def _describe(self, sizes: str) -> str:
        stack = f"a stack of shape {self.shape}, " if self.shape else ""
        failed = f", {len(self.errors)} failed" if self.errors else ""
        return f"<{type(self).__name__}: {stack}{sizes}{failed}>"
