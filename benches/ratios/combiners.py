"""The NumPy peer of the MMSE combiners, batched over the samples.

It reads a network from the JSON file that it is given. It prints the seconds for the local
statistics and for one central update, drawing included, and the mean rate of each at full power.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]


class Network:
    def __init__(self, path: Path) -> None:
        case = json.loads(path.read_text())
        self.pilot, self.snr = np.array(case["pilot_index"]), float(case["snr"])
        self.serving = np.array(case["serving"]).reshape(-1, len(self.pilot))
        r = np.array(case["covariances"]).view(complex).reshape(*self.serving.shape, 4, 4)
        energy = case["pilot_length"] * self.snr
        shares = energy * (self.pilot == np.arange(case["pilot_length"])[:, None])
        self.psi = np.einsum("tk,mkab->mtab", shares, r) + np.eye(4)
        self.estimator = np.sqrt(energy) * r @ np.linalg.inv(self.psi)[:, self.pilot]
        self.error = r - np.sqrt(energy) * self.estimator @ r
        self.floor = self.error.sum(1) + np.eye(4) / self.snr

    def estimates(self, samples: int) -> Complex:
        """APs x samples x antennas x users."""
        shape = (*self.psi.shape[:3], 2 * samples)
        white = np.random.default_rng(1).standard_normal(shape).view(complex)
        pilots = np.linalg.cholesky(self.psi / 2) @ white
        estimates: Complex = self.estimator @ pilots[:, self.pilot]
        return estimates.transpose(0, 3, 2, 1).copy()

    def local(self, estimates: Complex) -> tuple[Complex, Real]:
        """The means, and the incoherent interference with the noise."""
        aps, samples, _, users = estimates.shape
        mean, rest = np.zeros((aps, users, users), complex), np.ones((aps, users))
        for m, h in enumerate(estimates):
            served = self.serving[m]
            v = np.linalg.solve(h @ h.conj().mT + self.floor[m], h[..., served])
            g, spread = v.conj().mT @ h, np.einsum("sak,sbk->kab", v, v.conj()) / samples
            mean[m, served] = g.mean(0) * (self.pilot[served, None] == self.pilot)
            variance = (abs(g - mean[m, served]) ** 2).mean(0)
            variance += np.einsum("kab,jba->kj", spread, self.error[m]).real
            rest[m, served] = variance.sum(1) + np.einsum("kaa->k", spread).real / self.snr
        return mean, rest

    def central(self, estimates: Complex) -> Real:
        """The SINRs, from the whole coupling."""
        _, samples, antennas, users = estimates.shape
        whitened, sinr = np.linalg.inv(self.floor)[:, None] @ estimates, np.zeros(users)
        for k in range(users):
            m = np.flatnonzero(self.serving[:, k])
            h, scaled = (
                x[m].transpose(1, 0, 2, 3).reshape(samples, -1, users)
                for x in (estimates, whitened)
            )
            own = np.broadcast_to(np.eye(users)[:, [k]], (samples, users, 1))
            v = scaled @ np.linalg.solve(np.eye(users) + h.conj().mT @ scaled, own)
            g, blocks = (v.conj().mT @ h)[:, 0], v.reshape(samples, len(m), antennas)
            spread = np.einsum("sma,smb->mab", blocks, blocks.conj()) / samples
            row = (abs(g) ** 2).mean(0) + np.einsum("mab,mjba->j", spread, self.error[m]).real
            signal = abs(g[:, k].mean()) ** 2
            sinr[k] = signal / (row.sum() - signal + np.einsum("maa->", spread).real / self.snr)
        return sinr


def main() -> None:
    network, start = Network(Path(sys.argv[1])), time.perf_counter()
    estimates = network.estimates(1000)
    drawn = time.perf_counter()
    mean, rest = network.local(estimates)
    middle = time.perf_counter()
    central = network.central(estimates)
    seconds = [middle - start, time.perf_counter() - middle + drawn - start]
    local = []
    for k in range(len(central)):
        others = np.delete(mean[:, k], k, axis=1)
        matrix = others @ others.conj().T + np.diag(rest[:, k])
        local.append(np.vdot(mean[:, k, k], np.linalg.solve(matrix, mean[:, k, k])).real)
    print(json.dumps(seconds + [np.log2(1 + np.array(sinr)).mean() for sinr in (local, central)]))


if __name__ == "__main__":
    main()
