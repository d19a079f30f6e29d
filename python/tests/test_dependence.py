"""Samples of APs that depend on each other, and the slips that samples can show."""

import pickle

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import cellfree as cf

RNG = np.random.default_rng(1)
H = RNG.normal(size=(200, 4, 3, 2, 2)) @ [1, 1j] / 2**0.5
BLOCKED = np.stack([H, H[::-1]]) * RNG.choice([1, 0.1], (2, 200, 1, 3, 1))
# The second drop has fewer pairs of APs.
V = BLOCKED * np.array([np.ones((4, 3)), 1 - np.eye(4, 3)])[:, None, ..., None]
GAINS = np.einsum("dsmka,dsmja->dsmkj", V.conj(), BLOCKED)


def test_a_user_that_fades_at_all_aps_at_once():
    h = np.ones((2, 16, 1, 1)) * np.array([1, 0.1])[:, None, None, None]
    best = cf.optimize(cf.Statistics.from_samples(h, h, data_snr=10))
    assert_allclose(best.bounds, 1.0276, rtol=1e-4)
    shortcut = cf.optimize(cf.Statistics.from_samples(h, h, data_snr=10, independent=True))
    assert_allclose(shortcut.bounds, 0.505**2 / (0.495**2 / 16 + 0.505 / 160))


def test_statistics_give_the_rates_that_they_deliver():
    statistics = cf.Statistics.from_samples(BLOCKED, V, data_snr=10)
    best, noise = (
        cf.optimize(pickle.loads(pickle.dumps(statistics))),
        (abs(V) ** 2).sum(-1).mean(1) / 10,
    )
    sums = (
        np.einsum("dmk,dsmkj->dskj", best.weights.conj(), GAINS) * best.powers[:, None, None] ** 0.5
    )
    signal = abs(np.einsum("dskk->dk", sums) / 200) ** 2
    rest = (abs(sums) ** 2).mean(1).sum(-1) - signal + (abs(best.weights) ** 2 * noise).sum(1)
    assert_allclose(best.sinr, signal / rest, rtol=1e-10)
    second = np.einsum("dsmkj,dslkj->dmlkj", GAINS, GAINS.conj()) / 200
    given = cf.Statistics.from_second_moments(np.einsum("dsmkk->dmk", GAINS) / 200, second, noise)
    exported = cf.Statistics.from_second_moments(**statistics.to_dict())
    for same in [given, exported, cf.Statistics.from_second_moments(**given.to_dict())]:
        assert_allclose(cf.optimize(same).sinr, best.sinr, rtol=2e-9)
    assert_allclose(cf.optimize(statistics[1]).sinr, best.sinr[1])
    some = cf.Statistics.from_samples(BLOCKED, V, data_snr=10, active=[1, 0, 1])
    two = (x[..., ::2, :] for x in (BLOCKED, V))
    alone = cf.Statistics.from_samples(*two, data_snr=10)
    assert_allclose(cf.optimize(some).min_rate, cf.optimize(alone).min_rate)


def test_beams_give_the_rates_that_they_deliver():
    beams = cf.Beams.from_samples(BLOCKED, V, snr=10)
    best, norms = cf.optimize(beams), np.sqrt((abs(V) ** 2).sum(-1).mean(1))
    sums = np.einsum("dmk,dsmkj->dskj", best.amplitudes / np.maximum(norms, 1e-9), GAINS.conj())
    signal = abs(np.einsum("dskk->dk", sums) / 200) ** 2
    assert_allclose(
        best.sinr, signal / ((abs(sums) ** 2).mean(1).sum(1) - signal + 0.1), rtol=1e-10
    )
    same = cf.Beams.from_second_moments(**beams.to_dict())
    assert_allclose(cf.optimize(same).value, best.value, rtol=2e-9)


def test_slips_are_refused_with_their_cure():
    phases = np.exp(1j * RNG.uniform(0, 7, (3, 1)))
    for call, part in [
        (lambda: cf.Statistics.from_samples(H, H.conj() * phases, data_snr=10), "conjugate"),
        (lambda: cf.Beams.from_samples(H[:1], H[:1].conj(), snr=10, central=True), "conjugate"),
        (lambda: cf.Statistics.from_samples(1e-5 * H, H, data_snr=100), "data_snr"),
        (
            lambda: cf.Beams.from_samples(H, H * 1j ** np.arange(4)[:, None, None], snr=10),
            "central=True",
        ),
    ]:
        with pytest.raises(cf.Mistaken, match=part):
            cf.optimize(call())
    many = np.ones((2, 200, 30, 1))
    with pytest.raises(cf.Error, match="independent=True"):
        cf.Statistics.from_samples(many, many, data_snr=1)


def test_samples_are_read_by_the_names_of_their_axes():
    named = xr.DataArray(H, dims=("realization", "ap", "user", "antenna")).T
    right = cf.optimize(cf.Statistics.from_samples(H, H, data_snr=10)).sinr
    assert_allclose(cf.optimize(cf.Statistics.from_samples(named, H, data_snr=10)).sinr, right)


def test_messages_blame_the_right_argument():
    net = cf.Scenario(4, 3, antennas=2).realize(1, 0)
    for call, part in [
        (lambda: cf.local(net, line_of_sight=cf.LineOfSight(1, np.ones((2, 4, 3)))), "^steering"),
        (lambda: cf.maxmin(net.replace(gains=net.gains * np.nan)), "missing .* 0"),
        (
            lambda: cf.local(
                net, correlation=np.zeros(2, "f8, f8").view([("re", "f8"), ("im", "f8")])
            ),
            "1j",
        ),
    ]:
        with pytest.raises(cf.Error, match=part):
            call()
    mean = np.array([[1, 1], [1, 1], [1, 0]])
    second = np.einsum("mi,li,ki->mlki", mean, mean, np.eye(2) + 0.1)
    assert cf.Beams.from_second_moments(mean, second, snr=1).equal_powers().amplitudes[2, 1] == 0


def test_the_search_marks_failed_pilots_and_keeps_inactive_ones():
    net = cf.Scenario(6, 3).realize(1, range(2)).replace(active=[1, 1, 0])
    assert (cf.search(net, "links").pilots == [0, 1, 2]).all()
    assert (cf.search(net, "pilots").pilots[:, 2] == 2).all()
    sequences = net.replace(pilot_sequences=np.eye(3))
    assert (cf.search(sequences, "links").pilot_sequences == np.eye(3)).all()
    found = cf.search(net.replace(gains=net.gains * [[[1]], [[-1]]]), "pilots", errors="mark")
    assert (found.pilots[1] == -1).all() and cf.maxmin(found.net[0]).min_rate > 0


def test_independent_aps_keep_moments_only_for_the_links_that_serve():
    rng, (aps, users) = np.random.default_rng(0), (40, 30)
    channels = rng.standard_normal((64, aps, users, 2, 2)).view(complex)[..., 0]
    serving = (np.arange(aps)[:, None] - np.arange(users)) % aps < 1 + np.arange(users) % 3
    vectors = channels * serving[..., None]
    statistics = cf.Statistics.from_samples(channels, vectors, data_snr=1, independent=True)
    dense = 16 * aps * users**2 * 24
    assert len(pickle.dumps(statistics)) < dense / 8

    gains = np.einsum("tmkn,tmjn->tmkj", vectors.conj(), channels)
    noise = (abs(vectors) ** 2).sum(-1).mean(0)
    plain = cf.Statistics(gains.mean(0), gains.var(0), noise)
    assert cf.optimize(statistics).value == pytest.approx(cf.optimize(plain).value, rel=1e-8)
