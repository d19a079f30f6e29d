"""Times a stack of drops in the Python package, and in the NumPy peer if asked to.

Prints [seconds, mean level, the peer's seconds] for the JSON file that is its argument.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from fixed_point import solve

import cellfree as cf


def main() -> None:
    case = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    drawn = cf.Scenario(100, 40, pilot_length=20).realize(1, range(case["drops"]))
    gains, pilots, snr = drawn.gains.copy(), np.array(drawn.pilots), float(drawn.data_snr)
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        net = cf.Uplink(gains, pilots, pilot_length=20, pilot_snr=snr, data_snr=snr)
        levels = cf.maxmin(net, threads=case["threads"]).value
        seconds.append(time.perf_counter() - start)

    start = time.perf_counter()
    if case["peer"]:
        theirs = [solve(beta, index, 20, snr) for beta, index in zip(gains, pilots, strict=True)]
        np.testing.assert_allclose(theirs, levels, rtol=1e-8)
    print(json.dumps([min(seconds), levels.mean(), time.perf_counter() - start]))


if __name__ == "__main__":
    main()
