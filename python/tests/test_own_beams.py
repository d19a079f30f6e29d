"""Known channels, the phases of one's own beams, and targets at the greatest that can be met."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf

OPPOSITE = [[[1.0]], [[-1.0]]], np.full((2, 1, 1), 0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("objective", ["max_min", "sum_rate", "proportional_fair"])
def test_known_channels(objective):
    rng = np.random.default_rng(1)
    h = rng.normal(size=(30, 6, 4, 2, 2)) @ [1, 1j] * 10 ** rng.uniform(-1.5, 0, (30, 6, 4, 1))
    w = h / np.linalg.norm(h, axis=-1, keepdims=True)
    mean = np.einsum("dmkn,dmjn->dmjk", h.conj(), w)
    best = cf.optimize(cf.Beams.local(mean, np.zeros(mean.shape), snr=1e4), objective)
    gains = np.abs(np.einsum("dmj,dmjk->djk", best.amplitudes, mean)) ** 2
    rest = (gains * (1 - np.eye(4))).sum(1) + 1e-4
    assert_allclose(best.sinr, np.diagonal(gains, axis1=1, axis2=2) / rest, rtol=1e-9)
    assert best.meets_tolerance.all()


def test_beams_out_of_phase_are_scored_as_given_and_not_optimized():
    beams = cf.Beams.local(*OPPOSITE, snr=[1, 2])
    assert_array_equal(beams.evaluate([[1], [1]]).sinr, [[0], [0]])
    with pytest.raises(cf.Mistaken, match=r"mean\[1, 0, 0\].*turn=True"):
        cf.optimize(beams)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("turn", "sinr", "sign"), [(True, 4 / 1.2, -1), (False, 0, 1)])
def test_a_turn_that_is_asked_for_or_refused(turn, sinr, sign):
    beams = pickle.loads(pickle.dumps(cf.Beams.local(*OPPOSITE, snr=[1, 1], turn=turn)))[0]
    assert_allclose(beams.evaluate([[1], [1]]).sinr, [sinr])
    assert_array_equal(beams.rotations, [[1], [sign]])
    assert_allclose(cf.optimize(beams).amplitudes, [[1], [-sign]], rtol=1e-6)


def test_a_gap_above_the_tolerance_is_told():
    net = cf.Scenario(30, 10, pilot_length=5).realize(1, range(3))
    fair = cf.optimize(cf.Beams.of(net, 3e11), tolerance=1e-12)
    targets = fair.sinr * [[1], [0.5], [1]]
    with pytest.warns(cf.ToleranceWarning, match="gap .* 2 of 3 drops"):
        least = cf.optimize(cf.Beams.of(net, 3e11), objective="least_power", targets=targets)
    assert_array_equal(least.meets_tolerance, [False, True, False])
    assert (least.sinr >= targets * (1 - 1e-11)).all() and "MISSES" in repr(least)
    assert_allclose(least.bounds.upper[::2], fair.ap_powers.sum(-1)[::2], rtol=2e-6)
    assert_allclose(fair.dual_powers.sum(-1), 3e11)
    with pytest.raises(cf.Error, match="raise max_iterations"):
        cf.optimize(cf.Beams.of(net, 3e11), max_iterations=3)
