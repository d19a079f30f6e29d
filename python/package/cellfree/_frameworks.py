"""The arguments of `learn`, as arrays of one framework whose shapes fit."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from . import _arrays as arrays
from . import _labels
from ._errors import Error

try:
    import array_api_compat as compat
except ImportError as missing:
    cure = "pip install array-api-compat, or the extra 'learn' of this package"
    raise ImportError(f"cellfree.learn needs array-api-compat: {cure}") from missing

Tensor: TypeAlias = Any
"""An array of any framework, or a number."""
_THINGS = {"M": "APs", "K": "users", "τ": "τ"}


def read(**given: tuple[Tensor, str]) -> tuple[Any, list[Tensor]]:
    """The framework, and the arguments in its terms. Each comes with the letters of its own axes.

    The first has all its axes. For any other, one number stands for all entries.
    """
    xp, values = _converted(_by_their_labels(given))
    sizes: dict[str, int] = {}
    batch: tuple[int, ...] = ()
    for name, (_, axes) in given.items():
        if values[name].ndim == 0 and sizes:
            values[name] = xp.broadcast_to(values[name], tuple(sizes[x] for x in axes))
        shape, rank = tuple(values[name].shape), values[name].ndim - len(axes)
        own = shape[max(rank, 0) :]
        if (
            rank < 0
            or 0 in shape
            or [sizes.setdefault(x, n) for x, n in zip(axes, own, strict=True)] != list(own)
        ):
            wanted = ", ".join(str(sizes.get(x, x)) for x in axes)
            raise Error(f"{name} has shape {shape}, but it must be (..., {wanted}), and not empty")
        # A column of numbers would otherwise be crossed with the batch.
        pairs = zip(reversed(batch), reversed(shape[:rank]), strict=False)
        if any(1 != a != b != 1 for a, b in pairs) or (not axes and 0 < len(batch) < rank):
            raise Error(f"{name} has shape {shape}, which does not fit the batch's {batch}")
        padded = [(1,) * (max(rank, len(batch)) - len(x)) + x for x in (batch, shape[:rank])]
        batch = tuple(max(a, b) for a, b in zip(*padded, strict=True))
    return xp, list(values.values())


def _by_their_labels(given: dict[str, tuple[Tensor, str]]) -> dict[str, Any]:
    """The arguments, with any of xarray or pandas as plain arrays in the order of their labels."""
    values, orders = {}, list[_labels.Order]()
    for place, (name, (x, axes)) in enumerate(given.items()):
        values[name], labels = _labels.arranged(name, x, [_THINGS[letter] for letter in axes])
        if _labels.is_labelled(x):
            values[name] = _labels.aligned(name, values[name], labels, orders, leads=place == 0)
    return values


def _converted(given: dict[str, Any]) -> tuple[Any, dict[str, Tensor]]:
    """Floating arrays of one precision, on one device. Only sequences may be complex."""
    held = {
        x: y
        for x, y in given.items()
        if compat.is_array_api_obj(y) and not isinstance(y, np.generic)
    }
    own = {x: y for x, y in held.items() if not isinstance(y, np.ndarray)}
    leaders = list((own or held).values()) or [np.ones(1)]
    xp: Any = compat.array_namespace(*leaders)
    # JAX places new arrays itself, also beside sharded ones. Elsewhere, scalars follow the arrays.
    is_jax = compat.is_jax_array(leaders[0])
    place = None if is_jax else compat.device(max(leaders, key=lambda x: x.ndim))
    floats = [
        x.dtype for x in leaders if xp.isdtype(x.dtype, ("real floating", "complex floating"))
    ]
    # Half precision could not hold an SNR.
    dtype = xp.result_type(xp.float32, *floats) if floats else xp.asarray(1.0).dtype
    values = {}
    for name, x in given.items():
        if name in own:
            if name != "sequences" and xp.isdtype(x.dtype, "complex floating"):
                raise Error(f"{name} is complex, but it must be real")
            moved = x if is_jax or x.ndim else compat.to_device(x, place)
            values[name] = xp.astype(moved, dtype, copy=False)
        elif isinstance(x, int | float):
            values[name] = xp.full((), x, dtype=dtype, device=place)
        else:
            x = np.array(arrays.numbers(name, x, real=name != "sequences"))
            values[name] = xp.asarray(x, dtype=None if np.iscomplexobj(x) else dtype, device=place)
    return xp, values


def in_range(xp: Any, x: Tensor, most: float = float("inf")) -> Tensor:
    """x, with NaN where it is negative or above `most`, as `jit` could raise no error."""
    return xp.where((x >= 0) & (x <= most), x, xp.full_like(x, xp.nan))


def product(xp: Any, a: Tensor, b: Tensor) -> Tensor:
    """The matrix product in the precision of its factors, in its gradient too.

    Frameworks may take `a @ b` in TF32 on a GPU, and in half precision under `torch.autocast`.
    """
    if compat.is_jax_array(a):
        return xp.matmul(a, b, precision="highest")
    if not compat.is_torch_array(a):
        return a @ b
    if a.device.type == "mps":
        # Apple's GPUs have no double precision.
        return xp.sum(a[..., None] * b[..., None, :, :], axis=-2)
    wide = xp.complex128 if a.is_complex() else xp.float64
    return (a.to(wide) @ b.to(wide)).to(a.dtype)


def divisor(xp: Any, x: Tensor) -> Tensor:
    """x, with 1 where it is 0, or so small that a quotient's gradient would overflow."""
    return xp.where(x > float(xp.finfo(x.dtype).smallest_normal) ** 0.5, x, xp.ones_like(x))
