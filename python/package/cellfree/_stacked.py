"""What problems and results share: a stack has a length, and takes NumPy's indices."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from ._arrays import Array, Shape
from ._errors import Error


class Stacked:
    """One drop, or a stack of them. `x[3]`, `x[:100]` and `x[mask]` pick along the stack's axes."""

    @property
    def _stack(self) -> Shape:
        raise NotImplementedError

    def _picked(self, pick: Pick) -> Self:
        raise NotImplementedError

    def __len__(self) -> int:
        if not self._stack:
            raise TypeError(f"this {type(self).__name__} is one drop, and not a stack")
        return self._stack[0]

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Self]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: Any) -> Self:
        return self._picked(Pick(self._stack, index))


class Pick:
    """An index into a stack."""

    def __init__(self, stack: Shape, index: Any) -> None:
        self.stack, self.index = stack, index if isinstance(index, tuple) else (index,)
        self.shape: Shape = np.shape(np.broadcast_to(False, stack)[self.index])

    def of(self, array: Array, axes: int) -> Array:
        """The picked part of an array that broadcasts to the stack, but for its last `axes`."""
        drop = array.shape[array.ndim - axes :]
        if array.ndim == axes:
            return np.broadcast_to(array, self.shape + drop)
        rest = (slice(None),) * axes if any(x is Ellipsis for x in self.index) else (...,)
        part: Array = np.broadcast_to(array, self.stack + drop)[(*self.index, *rest)]
        return part

    def errors(self, errors: list[Error]) -> list[Error]:
        """The errors of the picked drops, each with its new index."""
        if not errors:
            return []
        places = np.arange(math.prod(self.stack)).reshape(self.stack)
        by_place, places = {places[x.index]: x for x in errors}, np.asarray(places[self.index])
        picked = []
        for index in np.argwhere(np.isin(places, list(by_place))):
            # copy.copy would share the attributes, once Dask has changed how exceptions pickle.
            error = by_place[places[tuple(index)]]
            picked.append(type(error)(*error.args))
            vars(picked[-1]).update(vars(error), index=tuple(map(int, index)))
        return picked


def failures(stack: Shape, errors: list[Error]) -> Any:
    """The mask of the drops that have these errors. For one drop, it is a NumPy scalar."""
    if not stack:
        return np.True_ if errors else np.False_
    failed = np.zeros(stack, dtype=bool)
    for error in errors:
        failed[error.index] = True
    return failed
