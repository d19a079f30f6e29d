"""With its fewest arguments, a call gives the right number or an error."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf

SNR = 3e11
BOOK = cf.Scenario(9, 4, setting="textbook")
NET = cf.Scenario(12, 4, antennas=2, pilot_length=2).realize(1, 0)


def test_only_right_numbers_have_a_warning():
    kinds = [x for x in map(vars(cf).get, cf.__all__) if isinstance(x, type)]
    assert {x for x in kinds if issubclass(x, Warning)} == {cf.CapWarning, cf.ToleranceWarning}


@pytest.mark.parametrize(
    "call",
    [
        lambda net, **given: cf.local(net, "maximum_ratio", **given),
        lambda net, **given: cf.local(net, samples=20, **given),
        lambda net, **given: cf.central(net, samples=20, **given),
        lambda net, **given: cf.evaluate_local(net, 0.5, samples=20, **given),
        lambda net, **given: cf.optimize(cf.Statistics.of(net, "maximum_ratio", **given)),
        lambda net, **given: cf.optimize(cf.Beams.of(net, SNR, "local_maximum_ratio", **given)),
    ],
)
def test_the_textbooks_network_carries_its_correlation(call):
    net, matrices = BOOK.realize(1, range(3)), BOOK.local_scattering(1, range(3))
    plain = cf.Scenario(9, 4, setting="textbook", correlation="none").realize(1, range(3))
    right = call(plain, correlation=matrices).sinr
    assert not np.allclose(right, call(plain).sinr, rtol=1e-3)
    for same in [net, net.replace(priorities=1), pickle.loads(pickle.dumps(net))]:
        assert_allclose(call(same).sinr, right, rtol=1e-7)
    assert_allclose(call(net[:2]).sinr, right[:2], rtol=1e-7)
    assert_array_equal(call(net, correlation="none").sinr, call(plain).sinr)
    assert_array_equal(call(net.replace(correlation="none")).sinr, call(plain).sinr)


def test_the_papers_calls_use_it_too_or_refuse():
    net = BOOK.realize(1, 0)
    right = cf.local(net, "maximum_ratio")
    for best in [cf.maxmin(net), cf.optimize(net), cf.evaluate(net, right.powers)]:
        assert_allclose(best.sinr, right.sinr, rtol=1e-8)
    assert_allclose(cf.search(net, "pilots", budget=1).value, right.sinr.min(), rtol=1e-8)
    beams = cf.Beams.of(net, SNR, "local_maximum_ratio")
    for best in [cf.optimize(cf.Beams.of(net, SNR)), cf.optimize(cf.Beams.of(net, SNR))]:
        assert_allclose(best.value, cf.optimize(beams).value, rtol=1e-8)
    with pytest.raises(cf.Mistaken, match='maximum ratio.*correlation="none"'):
        cf.learn.arrays(net)


def test_wrong_units_are_refused_until_one_switch_is_thrown():
    over_noise = NET.gains * 1e11
    for gains, snr, part in [
        (over_noise, SNR, "over the noise"),
        (NET.gains, 100, "below the noise"),
        (1 / NET.gains, SNR, "path losses"),
    ]:
        with pytest.raises(cf.Mistaken, match=f"{part}.*check_units=False"):
            cf.maxmin(cf.Uplink(gains, pilot_snr=snr, data_snr=snr))
        net = cf.Uplink(gains, pilot_snr=snr, data_snr=snr, check_units=False)
        assert cf.maxmin(net.replace(antennas=2)).min_rate > 0
    assert cf.maxmin(NET.replace(pilot_snr=1e30)).min_rate > cf.maxmin(NET).min_rate
    assert cf.maxmin(cf.Uplink([[5, 20], [80, 3]], pilot_snr=1, data_snr=1)).min_rate > 0


def test_a_sweep_of_one_network_shares_its_samples():
    snr, own = np.array([SNR, SNR]), cf.Uplink(NET.gains, pilot_snr=SNR, data_snr=SNR)
    for net in [NET, own]:
        assert np.ptp(cf.optimize(cf.Beams.of(net, snr, "local_mmse", samples=9)).min_rate) == 0
        assert np.ptp(cf.central(net.replace(data_snr=snr), samples=9).min_rate) == 0
    # The networks of a stack are drops of their own, even if they are equal.
    assert np.ptp(cf.central(own.replace(gains=np.stack([NET.gains] * 2)), samples=9).min_rate) > 0


def test_scores_default_to_other_samples_than_solves():
    best = cf.central(NET, samples=50)
    assert_allclose(cf.evaluate_central(NET, best.powers, samples=50, seed=0).sinr, best.sinr)
    assert not np.allclose(cf.evaluate_central(NET, best.powers, samples=50).sinr, best.sinr)


def test_what_has_no_right_default_is_required():
    mean = np.ones((3, 1, 1)) * np.eye(2)
    own = cf.Beams.local(mean, 0.1 + mean, snr=1)
    watts = {"transmit": 0.2, "bandwidth": 2e7, "circuits": 0.1}
    sleeping = cf.Beams.of(NET, SNR, max_power=np.arange(12) % 2)
    for call, part in [
        (lambda: cf.Statistics.of(NET), "combiner is required"),
        (lambda: own.fractional_powers(0.5), "gains"),
        (lambda: cf.Consumption(**watts), "data_share"),
        (
            lambda: cf.optimize(sleeping, consumption=cf.Consumption(**watts, data_share=1)),
            "asleep",
        ),
        (lambda: cf.local(NET, "maximum_ratio", samples=10), "samples is only for MMSE"),
    ]:
        with pytest.raises(cf.Error, match=part):
            call()
    best = cf.optimize(sleeping, consumption=cf.Consumption(**watts, data_share=0.9, asleep=0.01))
    drawn = 0.2 * best.ap_powers.sum() + 6 * 0.1 + 6 * 0.01
    assert_allclose(best.bits_per_joule, 0.9 * 2e7 * best.sum_rate / drawn)


def test_zero_forcing_is_scored_as_it_is_given():
    h = np.random.default_rng(1).normal(size=(8, 3, 2)) @ [1, 1j]
    w = np.linalg.pinv(h.conj().T)
    with warnings.catch_warnings(action="error"):
        beams = cf.Beams.from_samples(h[None, ..., None], w[None, ..., None], snr=100)
        assert_allclose(beams.evaluate(abs(w)).sinr, 100)
    with pytest.raises(cf.Mistaken, match="turn=True.*central=True"):
        cf.optimize(beams)


def test_a_loss_counts_caps_priorities_and_active_users():
    net = NET.replace(max_power=[0.2, 1, 1, 3], priorities=[1, 2, 1, 1], active=[1, 1, 0, 1])
    for name in ["max_power", "priorities", "active"]:
        with pytest.raises(cf.Error, match=f"{name}.*arrays_and_users"):
            cf.learn.arrays(NET.replace(**{name: getattr(net, name)}))
    pytest.importorskip("array_api_compat")
    (drops, users), best = cf.learn.arrays_and_users(net), cf.maxmin(net)
    powers = cf.learn.powers_within_caps(best.powers, users["max_power"])
    levels = cf.learn.uplink_sinr(powers=powers, **drops) / users["priorities"]
    least = cf.learn.soft_min(levels, 1e-12, active=users["active"])
    assert_allclose(least, best.bounds.lower, rtol=1e-8)
