"""The paper's SINRs as a loss to train on, for NumPy, PyTorch, JAX and any other array API.

It needs the extra `learn`. Leading axes are a batch, and every array has a gradient. Numbers and
NumPy arrays join the framework, the precision and the device of the other arguments. Shapes are
checked. These functions must run under `jit` and `vmap`, where no value can raise an error, so
**a value out of its range gives NaN**, as a gain in dB does. In single precision the SINRs are good
to 1e-3, also under `torch.autocast` and where a GPU would take TF32. They solve nothing: labels and
bounds come from `cellfree.optimize`.

>>> import cellfree as cf
>>> net = cf.Scenario(20, 6, pilot_length=3).realize(1, range(4))
>>> cf.learn.uplink_sinr(powers=cf.maxmin(net).powers, **cf.learn.arrays(net)).shape
(4, 6)
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ._beams import Beams
from ._errors import Error, Mistaken
from ._frameworks import Tensor, divisor, in_range, product, read
from ._network import Uplink, checked
from ._stack import run

__all__ = [
    "amplitudes_within_caps",
    "arrays",
    "arrays_and_users",
    "downlink_sinr",
    "overlap",
    "powers_within_caps",
    "soft_min",
    "uplink_sinr",
]

# The most that a share may be. Half precision rounds an overlap of 1 by less.
_WHOLE = 1.01


def uplink_sinr(
    gains: Tensor,
    overlap: Tensor,
    powers: Tensor,
    *,
    pilot_energy: Tensor,
    data_snr: Tensor,
    antennas: Tensor = 1,
    serving: Tensor | None = None,
    receivers: Tensor | str = "optimal",
) -> Tensor:
    """The (..., K) linear SINRs of `cellfree.evaluate`. A user that no link serves gets 0.

    Args:
        gains: (..., M, K), linear. 0 blocks a link.
        overlap: (..., K, K) |φ_kᴴ φ_j|², symmetric and from 0 to 1. Its diagonal is taken as 1.
        powers: (..., K) in units of `data_snr`.
        pilot_energy: (..., K) or one number: the pilot length times the pilot SNR.
        data_snr: (...) linear.
        antennas: (...) N, at each AP.
        serving: (..., M, K) from 0 to 1. It weighs a link in every sum over the APs.
        receivers: "optimal", "uniform", or (..., M, K) weights. The optimal ones take K times
            the time and the memory.
    """
    is_rule = isinstance(receivers, str)
    if is_rule and receivers not in ("optimal", "uniform"):
        raise Error(f"receivers is {receivers!r}, but it must be 'optimal', 'uniform' or an array")
    xp, (gains, overlap, powers, energy, links, weights, snr, antennas) = read(
        gains=(gains, "MK"),
        overlap=(overlap, "KK"),
        powers=(powers, "K"),
        pilot_energy=(pilot_energy, "K"),
        serving=(1 if serving is None else serving, "MK"),
        receivers=(1 if is_rule else receivers, "MK"),
        data_snr=(data_snr, ""),
        antennas=(antennas, ""),
    )
    gains, energy, psi, own = _estimation(xp, gains, overlap, energy, snr)
    links, powers, turned = _heard(xp, gains, links), in_range(xp, powers), xp.matrix_transpose
    # With y = u β / ψ and t_kj = Σ_m y_mk β_mj, Theorem 1 of the paper is
    # SINR_k = c_k t_kk² / (Σ_{j≠k} c_j o_kj t_kj² + Σ_m y_mk² ψ_mk s_m), for c = N τ p q.
    noise = psi * (1 + product(xp, gains, powers[..., None]))
    strength = in_range(xp, antennas)[..., None] * energy * powers
    coupling = strength[..., None, :] * overlap * (1 - own)
    if is_rule and receivers == "optimal":
        # y_k = D β a, for D = diag(1 / ψ_k s) and the K × K system (I + C βᵀ D β) a = e_k.
        columns = gains[..., None, :, :]
        gram = product(xp, turned(columns) * turned(links / noise)[..., None, :], columns)
        system = own + coupling[..., None] * gram
        mixes = xp.linalg.solve(system, xp.broadcast_to(own[..., None], (*system.shape[:-1], 1)))
        y = product(xp, gains, turned(mixes[..., 0])) / noise
    else:
        y = weights * gains / psi
    # The scale of y is free. With a largest entry of 1, no square underflows.
    largest = xp.max(xp.where(links > 0, xp.abs(y), xp.zeros_like(y)), axis=-2, keepdims=True)
    y = y / divisor(xp, largest)
    squares = product(xp, turned(links * y), gains) ** 2
    rest = xp.sum(coupling * squares, axis=-1) + xp.sum(links * y * y * noise, axis=-2)
    return strength * xp.sum(own * squares, axis=-1) / divisor(xp, rest)


def downlink_sinr(
    gains: Tensor,
    overlap: Tensor,
    amplitudes: Tensor,
    *,
    pilot_energy: Tensor,
    snr: Tensor,
    antennas: Tensor = 1,
    serving: Tensor | None = None,
) -> Tensor:
    """The (..., K) linear SINRs of `cellfree.evaluate`, for conjugate beams.

    Args:
        amplitudes: (..., M, K), signed. The squares of a row add up to the AP's power. A link with
            a gain of 0 sends nothing.
        snr: (...) an AP's power of 1 over a user's noise, linear.
        serving: (..., M, K) from 0 to 1. It multiplies the amplitudes.
        gains: As in `uplink_sinr`, like the rest.
    """
    xp, (gains, overlap, sent, energy, links, snr, antennas) = read(
        gains=(gains, "MK"),
        overlap=(overlap, "KK"),
        amplitudes=(amplitudes, "MK"),
        pilot_energy=(pilot_energy, "K"),
        serving=(1 if serving is None else serving, "MK"),
        snr=(snr, ""),
        antennas=(antennas, ""),
    )
    gains, energy, psi, own = _estimation(xp, gains, overlap, energy, snr)
    sent = sent * _heard(xp, gains, links)
    # [k, j] is the power with which the beam of user j reaches user k.
    reach = product(xp, xp.matrix_transpose(gains), sent / xp.sqrt(psi))
    heard = (in_range(xp, antennas)[..., None] * energy)[..., None] * reach**2
    spread = xp.sum(gains * xp.sum(sent * sent, axis=-1, keepdims=True), axis=-2)
    rest = xp.sum(heard * overlap * (1 - own), axis=-1) + spread + 1
    return xp.sum(heard * own, axis=-1) / rest


def _estimation(
    xp: Any, gains: Tensor, overlap: Tensor, energy: Tensor, snr: Tensor
) -> tuple[Tensor, ...]:
    """The gains times the SNR, the pilot energies over it, ψ, and the K × K identity.

    In these units, the noise is 1, and the square of a gain fits single precision.
    """
    snr, overlap = in_range(xp, snr), in_range(xp, overlap, _WHOLE)
    gains = in_range(xp, gains) * snr[..., None, None]
    energy = in_range(xp, energy) / snr[..., None]
    own = xp.triu(xp.tril(xp.ones_like(overlap[(0,) * (overlap.ndim - 2) + (...,)])))
    psi = 1 + product(xp, gains * energy[..., None, :], own + overlap * (1 - own))
    return gains, energy, psi, own


def _heard(xp: Any, gains: Tensor, links: Tensor) -> Tensor:
    """The weights of the serving links, with 0 where the gain is 0."""
    return xp.where(gains > 0, in_range(xp, links, _WHOLE), xp.zeros_like(links))


def overlap(
    net: Uplink | None = None, *, indices: Tensor | None = None, sequences: Tensor | None = None
) -> Tensor:
    """The (..., K, K) overlaps of the pilots of an uplink, or of one of these.

    Args:
        indices: (..., K) each user's pilot.
        sequences: (..., τ, K), real or complex. Each column counts as scaled to a norm of 1.
    """
    if sum(x is not None for x in (net, indices, sequences)) != 1:
        raise Error("one of net, indices and sequences is required, and no more")
    if net is not None and checked(net).pilots is None:
        return overlap(sequences=net.pilot_sequences)
    if sequences is None:
        xp, (index,) = read(indices=(indices if net is None else net.pilots, "K"))
        return xp.astype(index[..., None] == index[..., None, :], index.dtype)
    xp, (phi,) = read(sequences=(sequences, "τK"))
    is_complex = xp.isdtype(phi.dtype, "complex floating")
    products = product(xp, xp.matrix_transpose(xp.conj(phi) if is_complex else phi), phi)
    if is_complex:
        squares, products = xp.real(products) ** 2 + xp.imag(products) ** 2, xp.real(products)
    else:
        squares = products**2
    norms = divisor(xp, xp.linalg.diagonal(products))
    return squares / norms[..., None] / norms[..., None, :]


def arrays(net: Uplink, snr: Any = None) -> dict[str, Any]:
    """An uplink as the keywords of `uplink_sinr`, or with an `snr`, as those of `downlink_sinr`.

    Each is a new NumPy array with all axes of the stack, so one index picks a batch from all. An
    uplink whose users have caps or priorities other than 1, or are not all active, is refused, as a
    loss on these arrays alone would be wrong: it needs `arrays_and_users`.
    """
    drops, users = arrays_and_users(net, snr)
    for name, values in users.items():
        if (values != 1).any():
            raise Error(
                f"the uplink's {name} is not 1 for every user, so a loss must count it: take "
                "learn.arrays_and_users, whose help has such a loss"
            )
    return drops


def arrays_and_users(net: Uplink, snr: Any = None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The `arrays` of any uplink, and the (..., K) arrays of its users that a loss must count.

    Those are `priorities`, `active`, and without an `snr` also `max_power`. A user that is not
    active has gains of 0. Like the solvers, this refuses wrong units. It also refuses correlated
    antennas, which these formulas do not cover.

    >>> import cellfree as cf, numpy as np
    >>> net = cf.Scenario(20, 3).realize(1, 0).replace(max_power=0.2, active=[1, 0, 1])
    >>> drops, users = cf.learn.arrays_and_users(net)
    >>> powers = cf.learn.powers_within_caps(np.ones(3), users["max_power"])
    >>> levels = cf.learn.uplink_sinr(powers=powers, **drops) / users["priorities"]
    >>> bool(cf.learn.soft_min(np.log2(1 + levels), active=users["active"]) > 0)
    True
    """
    stack, links = checked(net).shape, (net.aps, net.users)
    if snr is not None and np.shape(snr) not in ((), stack):
        raise Error(f"snr has shape {np.shape(snr)}, but it must be one number, or {stack}")
    errors = run("estimate_variances", net, {"errors": "mark"})["errors"]
    if snr is not None:
        errors += Beams.of(net, snr, errors="mark").errors
    for error in errors:
        if isinstance(error, Mistaken):
            raise error
    parts = {
        "gains": (net.gains * (1 if net.active is None else net.active[..., None, :]), links),
        "overlap": (overlap(net), (net.users, net.users)),
        "pilot_energy": (net.pilot_length * net.pilot_snr, links[1:]),
        "antennas": (net.antennas, ()),
        "serving": (1 if net.serving is None else net.serving, links),
    } | ({"data_snr": (net.data_snr, ())} if snr is None else {"snr": (snr, ())})
    users = {"priorities": net.priorities, "active": 1 if net.active is None else net.active}
    users |= {"max_power": net.max_power} if snr is None else {}

    def spread(values: Any, drop: tuple[int, ...]) -> Any:
        return np.broadcast_to(values, stack + drop).astype(float)

    drops = {name: spread(values, drop) for name, (values, drop) in parts.items()}
    return drops, {name: spread(values, links[1:]) for name, values in users.items()}


def powers_within_caps(powers: Tensor, max_power: Tensor = 1) -> Tensor:
    """The (..., K) powers, clipped to the range from 0 to the (..., K) caps."""
    xp, (powers, caps) = read(powers=(powers, "K"), max_power=(max_power, "K"))
    clipped = xp.where(powers < 0, xp.zeros_like(powers), xp.where(powers > caps, caps, powers))
    return xp.where(caps >= 0, clipped, xp.full_like(clipped, xp.nan))


def amplitudes_within_caps(amplitudes: Tensor, max_power: Tensor = 1) -> Tensor:
    """The (..., M, K) amplitudes, with each AP that is above its (..., M) cap scaled down to it.

    Each AP ends below its cap by a few roundings, so that the result is feasible in any precision.
    """
    xp, (sent, caps) = read(amplitudes=(amplitudes, "MK"), max_power=(max_power, "M"))
    caps = in_range(xp, caps)[..., None]
    margin = 1 - float(xp.finfo(sent.dtype).eps) * (4 + sent.shape[-1] ** 0.5)
    # The root has no gradient at a cap of 0.
    roots = xp.sqrt(xp.where(caps == 0, xp.ones_like(caps), caps))
    longest = xp.where(caps == 0, xp.zeros_like(caps), margin * roots)
    # With a largest entry of 1, no square overflows.
    largest = divisor(xp, xp.max(xp.abs(sent), axis=-1, keepdims=True))
    shape = sent / largest
    squares = xp.sum(shape * shape, axis=-1, keepdims=True)
    is_within = xp.sqrt(squares) < longest / largest
    return xp.where(is_within, sent, shape * (longest / xp.sqrt(divisor(xp, squares))))


def soft_min(values: Tensor, temperature: Tensor = 0.1, *, active: Tensor = 1) -> Tensor:
    """−T ln Σ exp(−x / T) over the last axis of K values, which gives each of them a gradient.

    It is below their minimum by at most T ln K, for the positive (...) temperature T. A value whose
    entry in the (..., K) mask `active` is 0 does not count.
    """
    xp, (values, warmth, counts) = read(
        values=(values, "K"), temperature=(temperature, ""), active=(active, "K")
    )
    # The second factor is 1, or NaN if the mask is out of its range.
    warmth = in_range(xp, warmth) * (1 + 0 * xp.sum(in_range(xp, counts, _WHOLE), axis=-1))
    least = xp.min(xp.where(counts != 0, values, xp.full_like(values, xp.inf)), axis=-1)
    above = xp.where(counts != 0, values - least[..., None], xp.zeros_like(values))
    shares = xp.where(counts != 0, xp.exp(-above / warmth[..., None]), xp.zeros_like(values))
    return least - warmth * xp.log(xp.sum(shares, axis=-1))
