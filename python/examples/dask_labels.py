"""Labels a training set on Dask, by ranges of drops.

    python dask_labels.py 10000 labels.npz [scheduler address]

A drop depends on (scenario, seed, drop) alone, so the set is the same however it is split. Without
an address, it starts a cluster on this machine.
"""

import sys
from typing import Any

import numpy as np
from distributed import Client
from numpy.typing import NDArray

import cellfree as cf

SCENARIO, SEED = cf.Scenario(60, 20, pilot_length=10), 1

Labels = dict[str, NDArray[Any]]


def label(drops: range, scenario: cf.Scenario) -> Labels:
    # Dask has a task for each core already.
    net = scenario.realize(SEED, drops, threads=1)
    best = cf.maxmin(net, threads=1)
    return {"gains": net.gains, "pilots": net.pilots, "powers": best.powers, "rate": best.min_rate}


def label_on(client: Client, count: int, chunk: int = 1000) -> Labels:
    ranges = [range(start, min(start + chunk, count)) for start in range(0, count, chunk)]
    parts = client.gather([client.submit(label, drops, SCENARIO) for drops in ranges])
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    with Client(*sys.argv[3:], **({} if sys.argv[3:] else {"dashboard_address": None})) as client:
        labels: dict[str, Any] = label_on(client, int(sys.argv[1]))
    np.savez(sys.argv[2], **labels)
    print(f"wrote {len(labels['rate'])} drops to {sys.argv[2]}")
