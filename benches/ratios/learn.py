"""The time and the memory of `cellfree.learn`, for a batch of 256 drops of 100 × 40 on JAX.

It needs the Python package, array-api-compat and JAX.
"""

import timeit
from functools import partial
from typing import Any

import jax

import cellfree as cf


def total(design: dict[str, Any], drops: dict[str, Any], **rule: str) -> Any:
    sinr = cf.learn.uplink_sinr if rule else cf.learn.downlink_sinr
    return jax.numpy.log2(1 + sinr(**design, **drops, **rule)).sum()


def finish(run: Any, *given: Any) -> None:
    for result in jax.tree.leaves(run(*given)):
        result.block_until_ready()


def main() -> None:
    net, ones = cf.Scenario(100, 40, pilot_length=20).realize(39, range(256)), jax.numpy.ones
    print("\n| SINRs | forward | forward and backward |\n| --- | --- | --- |")
    for rule in ["optimal", "uniform", ""]:
        drops = jax.tree.map(jax.numpy.asarray, cf.learn.arrays(net, None if rule else 3e11))
        design = {"powers": ones((256, 40))} if rule else {"amplitudes": ones((256, 100, 40)) / 7}
        loss = partial(total, receivers=rule) if rule else total
        cells = []
        for work in [loss, jax.value_and_grad(loss)]:
            run = jax.jit(work).lower(design, drops).compile()
            call = partial(finish, run, design, drops)
            memory: Any = run.memory_analysis()
            seconds = sorted(timeit.repeat(call, number=1, repeat=9))[4]
            cells.append(f"{seconds * 1e3:.0f} ms, {memory.temp_size_in_bytes / 1e6:.0f} MB")
        print(f"| {rule or 'downlink'} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
