"""Starts, limits, fixed receivers and kept samples."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf

SCENARIO = cf.Scenario(12, 6, setting="textbook", pilot_length=3, side=300)
NET, SNR = SCENARIO.realize(1, range(3)), 3e11
MATRICES = SCENARIO.local_scattering(1, range(3))
SAMPLED = {"correlation": MATRICES, "samples": 64, "seed": 5}


def test_a_start_saves_steps_and_a_limit_ends_them():
    first = cf.maxmin(NET)
    assert (cf.maxmin(NET, start=first.powers).iterations < first.iterations).all()
    down = cf.optimize(cf.Beams.of(NET, SNR))
    again = cf.optimize(cf.Beams.of(NET, SNR), start=down)
    assert (again.iterations < down.iterations).all()
    assert_allclose(again.value, down.value, rtol=2e-9)
    assert (
        cf.optimize([cf.Beams.of(NET[0], SNR)] * 2, start=down[0])[1].iterations
        == again.iterations[0]
    )
    for objective in ["max_min", "sum_rate"]:
        with pytest.raises(cf.Error, match="iterations"):
            cf.optimize(NET, objective, max_iterations=1)
    with pytest.raises(cf.Error, match=r"start\[0\] is -1"):
        cf.optimize(NET, "sum_rate", start=-1)


def test_floors_of_the_sum_rate():
    problem = cf.Problem([[0, 0.02, 0.6], [0.01, 0, 0.03], [0.4, 0.05, 0]], [2e-4, 3e-4, 1e-3])
    assert (
        cf.optimize(problem, "sum_rate").min_rate == 0
        and cf.optimize(problem, "sum_rate", floors=1.0).sinr.min() > 1 - 1e-11
    )
    level = cf.maxmin(NET).bounds.lower[:, None]
    found = cf.optimize(NET, "sum_rate", floors=0.9 * level)
    assert (found.sinr >= 0.9 * level * (1 - 1e-11)).all()
    assert (found.sum_rate > cf.maxmin(NET).sum_rate).all()
    with pytest.raises(cf.Infeasible) as caught:
        cf.optimize(NET, "sum_rate", floors=2 * level)
    assert caught.value.factor == pytest.approx(0.5)


def test_problems_under_fixed_receivers():
    assert_allclose(cf.optimize(cf.Problem.of(NET)).sinr, cf.baseline(NET).sinr, rtol=1e-8)
    best = cf.maxmin(NET)
    fixed = cf.Problem(**cf.Problem.of(NET, best.receivers).to_dict())
    assert_allclose(fixed.evaluate(best.powers).sinr, best.sinr, rtol=1e-12)
    statistics = cf.Statistics.of(NET, "local_mmse", **SAMPLED)
    full, product = statistics.evaluate(1.0), cf.optimize(statistics.problem(), "product")
    assert_allclose(statistics.evaluate(product.powers, full.weights).sinr, product.sinr)
    assert (product.sinr.prod(-1) > full.sinr.prod(-1)).all()


@pytest.mark.parametrize("combiner", ["maximum_ratio", "local_mmse", "central_partial_mmse"])
def test_the_statistics_of_the_crates_combiners(combiner):
    given = SAMPLED if "mmse" in combiner else {"correlation": MATRICES}
    statistics, powers = cf.Statistics.of(NET, combiner, **given), np.linspace(0.2, 1, 6)
    score = cf.evaluate_central if "central" in combiner else cf.evaluate_local
    right = score(NET, powers, combiner.removeprefix("central_"), combiner_powers=1, **given)
    assert_array_equal(statistics.evaluate(powers).rate_errors, right.rate_errors)
    for same in [statistics, pickle.loads(pickle.dumps(statistics))]:
        assert_array_equal(same[1:].evaluate(powers).sinr, right.sinr[1:])
    assert_allclose(cf.Statistics(**statistics.to_dict()).evaluate(powers).sinr, right.sinr)


@pytest.mark.parametrize("precoder", ["conjugate", "local_mmse", "central_mmse"])
def test_exported_beams_give_the_same_rates(precoder):
    beams = cf.Beams.of(NET, SNR, precoder, **({} if precoder == "conjugate" else SAMPLED))
    own = (cf.Beams.central if "central" in precoder else cf.Beams.local)(**beams.to_dict())
    best = cf.optimize(beams)
    assert_allclose(own.evaluate(best.amplitudes).sinr, best.sinr, rtol=1e-12)
    for kappa in [0, 0.5] if "central" in precoder else [None]:
        rule = own.fractional_powers(-0.5, gains=NET.gains, kappa=kappa)
        assert_allclose(rule.amplitudes, beams.fractional_powers(-0.5, kappa=kappa).amplitudes)
    with pytest.raises(cf.Error, match="gains is required"):
        own.fractional_powers(-0.5)


def test_samples_are_kept_within_the_limit():
    def rates(snr=SNR, net=NET, **changes):
        return cf.Beams.of(net, snr, "local_mmse", **SAMPLED | changes).equal_powers().rates

    try:
        assert cf.keep_samples(0) == 0
        fresh = [rates(), rates(2 * SNR)]
        assert cf.keep_samples(2**30) == 0
        assert_array_equal(rates(), fresh[0])
        held = cf.keep_samples()
        assert_array_equal(rates(2 * SNR), fresh[1])
        assert cf.keep_samples() == held > 0
        others = [{"seed": 6}, {"samples": 72}, {"drops": 7}, {"correlation": MATRICES.conj()}]
        others += [{"combiner_powers": 0.1}, {"net": NET.replace(data_snr=1e10)}]
        for changes in others:
            assert (rates(**changes) != fresh[0]).all()
        assert 0 < cf.keep_samples(held // 2) <= held // 2
        assert_array_equal(rates(), fresh[0])
        assert 0 < cf.keep_samples() <= held // 2
    finally:
        cf.keep_samples(2**30)


def test_a_default_is_not_none():
    with pytest.raises(cf.Error, match="seed is None"):
        cf.local(NET, seed=None)
