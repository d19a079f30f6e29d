"""The search, through Python."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf

NET, SNR = cf.Scenario(14, 6, pilot_length=3, antennas=2, side=400).realize(1, range(3)), 3e11


def test_links_and_pilots_on_a_stack():
    found = cf.search(NET, ["pilots", "links"], users_per_ap=2)
    assert found.serving.sum(-1).max() == 2 and (found.value <= found.bound).all()
    assert_allclose(cf.maxmin(found.net).bounds.lower, found.value, rtol=2e-9)
    assert_array_equal(found.net.pilots, found.pilots)
    same = cf.search(list(NET), ["pilots", "links"], users_per_ap=2, threads=1)
    assert [x.value for x in same] == list(found.value)
    picked = pickle.loads(pickle.dumps(found))[1]
    assert_array_equal(picked.net.serving, picked.to_dict()["serving"])
    assert_array_equal(cf.search(NET, "pilots").pilots, cf.search(NET, "pilots").pilots)


def test_aps_for_power_and_for_bits_per_joule():
    goal = {"objective": "least_power", "targets": 0.5}
    found = cf.search(NET, "aps", downlink_snr=SNR, ap_cost=2.0, **goal)
    active = found.serving.any(-1).sum(-1)
    assert_allclose(
        found.value, cf.optimize(cf.Beams.of(found.net, SNR), **goal).value + 2 * active
    )
    assert (active < 14).all() and found.bound is None

    watts = cf.Consumption(0.2, 20e6, circuits=0.5, asleep=0.05, links=0.01, data_share=0.9)
    goal = {"objective": "efficiency", "consumption": watts}
    found = cf.search(NET, ["aps", "links"], downlink_snr=SNR, **goal)
    assert_allclose(found.value, cf.optimize(cf.Beams.of(found.net, SNR), **goal).bits_per_joule)
    assert (found.value > 1.2 * cf.optimize(cf.Beams.of(NET, SNR), **goal).bits_per_joule).all()


def test_a_sampled_judge_is_scored_on_new_samples():
    found = cf.search(NET, "links", aps_per_user=3, combiner="local_partial_mmse", samples=200)
    assert_array_equal(found.value, cf.local(found.net, "partial_mmse", samples=200).bounds.lower)
    # A design that is not optimized again has unequal SINRs there, and the least of them counts.
    assert_allclose(found.fresh_value, found.value, rtol=0.3)
    assert found.fresh_value.mean() < 0.97 * found.value.mean()


def test_sequences_inactive_users_and_sleeping_aps():
    sequences = np.fft.fft(np.eye(6))[:3] / 3**0.5
    net = NET.replace(pilot_sequences=sequences, active=[1, 1, 0, 1, 1, 1])
    caps = np.arange(14) % 2
    for vary in ["links", ["links", "pilots"]]:
        found = cf.search(net, vary, downlink_snr=SNR, max_power=caps, aps_per_user=2, budget=40)
        assert not found.serving[..., 2].any() and not found.serving[:, ::2].any()
        assert_allclose(cf.optimize(cf.Beams.of(found.net, SNR, max_power=caps)).value, found.value)


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ({"users_per_ap": 1, "active_aps": 4}, "2 fewer than the 6 users"),
        ({"precoder": "local_mmse"}, "precoder needs a downlink_snr"),
        ({"objective": "least_power", "targets": 1e4, "budget": 9}, "no network was found"),
        ({"vary": "link"}, "vary is 'link'"),
    ],
)
def test_what_cannot_be_is_named(given, text):
    with pytest.raises(cf.Error, match=text):
        cf.search(NET, **{"vary": "links"} | given)


def test_a_score_that_ignores_the_names_of_pilots_sees_each_grouping_once():
    net, seen = cf.Scenario(12, 7, pilot_length=3).realize(1, 0), []

    def score(found):
        seen.append(tuple(list(found.pilots).index(pilot) for pilot in found.pilots))
        return cf.maxmin(found).value

    found = cf.search(net, "pilots", score=score, ignore_pilot_names=True)
    # Seven users have 1 + 63 + 301 groupings on up to three pilots.
    assert 1 < len(seen) == len(set(seen)) <= 365
    assert found.value == pytest.approx(cf.maxmin(found.net).value, rel=1e-8)
    with pytest.raises(cf.Error, match="ignore_pilot_names is only for a score"):
        cf.search(net, "pilots", ignore_pilot_names=True)
