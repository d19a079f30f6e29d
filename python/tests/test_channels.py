"""Lines of sight, zero forcing, own samples and nearly optimal weights, through Python."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from test_reference import joined, read, uplink

import cellfree as cf

SCENARIO = cf.Scenario(8, 5, pilot_length=3, antennas=4, side=300)
NET, SNR = SCENARIO.realize(1, range(3)), 3e11
RNG = np.random.default_rng(1)
H = RNG.standard_normal((2, 90, 4, 3, 4)).view(complex) + 0.5
V = 3 * H + RNG.standard_normal((2, 90, 4, 3, 4)).view(complex)


@pytest.mark.parametrize("phase", ["fixed", "tracked", "unknown"])
def test_rician_reference(phase):
    case = read("more/rician-clusters")
    sight = cf.LineOfSight(case["factor"], joined(case, "steering"), phase)
    fading = {"correlation": joined(case, "correlation"), "line_of_sight": sight}
    found = cf.local(uplink(case), "maximum_ratio", **fading).bounds.lower
    assert_allclose(found, case["expected"][phase]["maximum_ratio"]["optimal_level"], rtol=1e-7)


def test_zero_forcing_reference():
    case = read("more/zero-forcing")
    for right in case["expected"]:
        net = uplink(case | {"antennas": right["antennas"]})
        name = "protective_zero_forcing" if right["protective"] else "zero_forcing"
        for choice in [{"null_share": right["share"]}, {"nulled": right["nulled"]}]:
            found = cf.local(net, name, **choice).bounds.lower
            assert_allclose(found, right["optimal_level"], rtol=1e-8)
    beams = cf.Beams.of(NET, SNR, "local_zero_forcing", null_share=0)
    assert_allclose(cf.optimize(beams).value, cf.optimize(cf.Beams.of(NET, SNR)).value, rtol=1e-8)


def test_a_drawn_line_of_sight_works_wherever_a_correlation_does():
    sight = SCENARIO.line_of_sight(1, range(3), phase="unknown")
    options = {"line_of_sight": sight, "samples": 64}
    beams = cf.Beams.of(NET, SNR, "local_mmse", **options)
    values = cf.optimize(beams).value
    assert_array_equal(cf.optimize(pickle.loads(pickle.dumps(beams[1]))).value, values[1])
    assert (values != cf.optimize(cf.Beams.of(NET, SNR, "local_mmse", samples=64)).value).all()
    tracked = options | {"line_of_sight": SCENARIO.line_of_sight(1, range(3))}
    assert (cf.central(NET, **tracked).min_rate > cf.central(NET, **options).min_rate).all()
    found = cf.search(NET, "links", users_per_ap=2, combiner="maximum_ratio", line_of_sight=sight)
    same = cf.local(found.net, "maximum_ratio", line_of_sight=sight)
    assert_allclose(found.value, same.bounds.lower, rtol=2e-9)
    alone = cf.LineOfSight(sight.factor[0][:, 1:], sight.steering[0][:, 1:], "unknown")
    fewer = NET[0].replace(
        gains=NET.gains[0][:, 1:],
        pilots=NET.pilots[0][1:],
        max_power=1,
        priorities=1,
        pilot_snr=NET[0].pilot_snr[1:],
    )
    masked = cf.local(NET.replace(active=[0, 1, 1, 1, 1]), "maximum_ratio", line_of_sight=sight)
    assert_allclose(
        masked.min_rate[0], cf.local(fewer, "maximum_ratio", line_of_sight=alone).min_rate
    )


def test_samples_give_the_plain_averages():
    gains, power = np.einsum("dsmka,dsmja->dsmkj", V.conj(), H), (abs(V) ** 2).sum(-1).mean(1)
    statistics = cf.Statistics.from_samples(H, V, data_snr=2.0, independent=True)
    plain = cf.Statistics(gains.mean(1), gains.var(1), power / 2)
    best = cf.optimize(pickle.loads(pickle.dumps(statistics)))
    assert_allclose(best.min_rate, cf.optimize(plain).min_rate, rtol=1e-8)
    assert (best.standard_error > 0).all()
    assert_allclose(statistics[1].to_dict()["variance"], gains.var(1)[1])

    gains = (gains / np.sqrt(power)[:, None, ..., None]).conj()
    beams = cf.Beams.from_samples(H, V * 1j, snr=2.0, turn=True, independent=True)
    plain = cf.Beams.local(gains.mean(1) * 1j, gains.var(1), snr=2.0, turn=True)
    assert_allclose(beams.rotations, plain.rotations)
    assert_allclose(cf.optimize(beams).value, cf.optimize(plain).value, rtol=1e-8)
    central = cf.Beams.from_samples(H, V, snr=2.0, central=True)
    assert_allclose(central.to_dict()["shares"], power / power.sum(1, keepdims=True))


def test_nearly_optimal_weights_count_only_the_neighbours():
    serving = np.arange(8)[:, None] // 2 == np.array([0, 0, 1, 2, 3])
    net, powers = NET[0].replace(serving=serving), np.ones(5)
    found = cf.evaluate(net, powers, "nearly_optimal")
    alone = cf.evaluate(net, [1, 1, 0, 0, 0]).receivers
    assert_allclose(found.receivers[:, :2], alone[:, :2])
    assert (found.sinr < cf.evaluate(net, powers).sinr).all()
    same = cf.evaluate_local(net, powers, "maximum_ratio", weights="nearly_optimal")
    assert_allclose(same.sinr, found.sinr)


def test_bad_channels_are_refused_by_name():
    sight, bad = SCENARIO.line_of_sight(1, range(3)), H.copy()
    bad[1, 7, 2, 0, 1] = np.nan
    for call, part in [
        (lambda: cf.local(NET, line_of_sight=cf.LineOfSight(-3, sight.steering)), "factor"),
        (lambda: cf.local(NET, line_of_sight=cf.LineOfSight(1, 2 * sight.steering)), "steering"),
        (lambda: cf.local(NET, "zero_forcing", line_of_sight=sight), "line_of_sight"),
        (lambda: cf.local(NET, "zero_forcing", null_share=1, nulled=NET.gains < 0), "null"),
        (
            lambda: cf.optimize(cf.Beams.of(NET, SNR, "conjugate", null_share=0.5)),
            "null_share",
        ),
        (lambda: cf.Statistics.from_samples(H, V[..., :1], data_snr=1), "combiners"),
        (lambda: cf.Statistics.from_samples(bad, V, data_snr=1), "7, 2, 0, 1"),
    ]:
        with pytest.raises(cf.Error, match=part):
            call()


def test_central_beams_beside_a_sleeping_ap_pass_the_check_of_units():
    caps = np.array([0, 1, 1, 1])
    beams = cf.Beams.from_samples(H, V * caps[:, None, None], snr=2.0, central=True, max_power=caps)
    assert (cf.optimize(beams).ap_powers[:, 0] == 0).all()
