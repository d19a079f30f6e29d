"""Trains a small network for the uplink's powers, without labels, and holds it to the optimum.

python train.py [rates.png]

It needs JAX and matplotlib. The loss is the soft minimum of the rates, from `cellfree.learn`.
"""

import sys
from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import cellfree as cf

SCENARIO = cf.Scenario(30, 8, pilot_length=4)
DROPS, BATCH, STEPS = 20_000, 64, 3000
Layers = list[tuple[jax.Array, jax.Array]]
Drops = dict[str, Any]


def powers(layers: Layers, drops: Drops) -> jax.Array:
    """One network for every user. It sees its strongest gains, and its SINR at full power."""
    strongest = -jnp.sort(-drops["gains"] * drops["data_snr"][:, None, None], axis=-2)[:, :6]
    full = cf.learn.uplink_sinr(powers=1, **drops)
    x = jnp.log(jnp.concatenate([strongest.mT, full[..., None]], axis=-1)) / 2
    for weights, offsets in layers:
        # Each user also sees the mean over all users, and that over the users of its pilot.
        mates = drops["overlap"] @ x / drops["overlap"].sum(-1, keepdims=True)
        x = jnp.concatenate([x, x - x.mean(-2, keepdims=True), x - mates], -1) @ weights + offsets
        x = jax.nn.gelu(x) if x.shape[-1] > 1 else x[..., 0]
    # The strongest user sends at its cap.
    return jnp.exp(x - x.max(-1, keepdims=True))


def loss(layers: Layers, drops: Drops) -> jax.Array:
    rates = jnp.log2(1 + cf.learn.uplink_sinr(powers=powers(layers, drops), **drops))
    return -jnp.mean(cf.learn.soft_min(rates, 0.02))


@jax.jit
def step(state: tuple[Layers, ...], drops: Drops, rate: float) -> tuple[Layers, ...]:
    """One step of Adam."""
    (layers, first, second), slopes = state, jax.grad(loss)(state[0], drops)
    first = jax.tree.map(lambda x, g: 0.9 * x + 0.1 * g, first, slopes)
    second = jax.tree.map(lambda x, g: 0.99 * x + 0.01 * g * g, second, slopes)
    layers = jax.tree.map(lambda x, m, v: x - rate * m / (v**0.5 + 1e-8), layers, first, second)
    return layers, first, second


def main(figure: str = "rates.png") -> None:
    rng, training = np.random.default_rng(1), cf.learn.arrays(SCENARIO.realize(1, range(DROPS)))
    layers = [
        (jnp.asarray(rng.normal(size=(3 * a, b)) / (6 * a) ** 0.5), jnp.zeros(b))
        for a, b in pairwise([7, 32, 32, 1])
    ]
    state: tuple[Layers, ...] = (layers, *[jax.tree.map(jnp.zeros_like, layers)] * 2)
    for done in range(STEPS):
        picked = rng.integers(DROPS, size=BATCH)
        state = step(state, {x: y[picked] for x, y in training.items()}, 3e-3 * (1 - done / STEPS))

    # The crate scores the network, on drops that it has not seen.
    net = SCENARIO.realize(2, range(1000))
    learned = np.asarray(jax.jit(powers)(state[0], cf.learn.arrays(net)))
    for name, rates in {
        "full power": cf.evaluate(net, 1).min_rate,
        "the network": cf.evaluate(net, learned).min_rate,
        "the certified optimum": cf.maxmin(net).min_rate,
    }.items():
        print(f"{name}: {rates.mean():.3f} bit/s/Hz")
        plt.ecdf(rates, label=name)
    plt.xlabel("The worst user's rate (bit/s/Hz)")
    plt.ylabel("Share of the drops")
    plt.legend()
    plt.savefig(figure)


if __name__ == "__main__":
    main(*sys.argv[1:])
