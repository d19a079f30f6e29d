"""Searches the active APs under a score of one's own: a sum rate against a cost with steps."""

import math

import numpy as np

import cellfree as cf


def score(net: cf.Uplink) -> float:
    """Each processor serves four APs, and costs as much as 2 bit/s/Hz. There are three."""
    active = net.aps if net.serving is None else int(net.serving.any(axis=1).sum())
    processors = math.ceil(active / 4)
    if processors > 3:
        return -np.inf
    return float(cf.evaluate(net, 1).sum_rate) - 2 * processors


network = cf.Scenario(20, 6, antennas=4, side=500, pilot_length=3).realize(1, 0)
found = cf.search(network, "aps", score=score)
print(f"score {found.value:.3f} with the APs {np.flatnonzero(found.serving.any(axis=1))}")
print("no single move or exchange gains" if found.converged else "the budget ended the search")
