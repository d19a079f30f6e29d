"""The one front, and the everyday figures."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf

SNR = 3e11
NET = cf.Scenario(12, 4, antennas=2, pilot_length=2).realize(1, range(3))
MODELS = {
    "uplink": NET,
    "statistics": cf.Statistics.of(NET, "local_mmse", samples=50),
    "central": cf.Statistics.of(NET, "central_mmse", samples=50),
    "problem": cf.Problem.of(NET),
    "beams": cf.Beams.of(NET, SNR),
    "central beams": cf.Beams.of(NET, SNR, "central_mmse", samples=50),
}
VALUES = {
    "max_min": lambda x: x.sinr.min(-1),
    "least_power": lambda x: x.powers.sum(-1),
    "product": lambda x: np.log(x.sinr).sum(-1),
    "sum_rate": lambda x: x.rates.sum(-1),
    "proportional_fair": lambda x: np.log(x.rates).sum(-1),
    "efficiency": lambda x: x.rates.sum(-1) / (2 + x.powers.sum(-1)),
}


@pytest.mark.parametrize("objective", VALUES)
@pytest.mark.parametrize("name", MODELS)
def test_the_table(name, objective):
    model = MODELS[name]
    floors = cf.optimize(model).sinr * [1.001, 0.3, 0.3, 0.3]
    needs = {"least_power": {"targets": floors / 2}, "efficiency": {"fixed_power": 2}}
    given = {"floors": floors} | needs.get(objective, {})
    best = cf.optimize(model, objective, **given)
    assert (best.sinr >= floors).all() and best.meets_tolerance.all()
    assert_allclose(best.value, VALUES[objective](best), rtol=1e-8)
    assert (
        (best.bounds is None) == (best.residual is not None) == (objective not in list(VALUES)[:2])
    )
    design = best.powers if best.amplitudes is None else best.amplitudes
    scored = cf.evaluate(model, design) if name == "uplink" else model.evaluate(design)
    assert_allclose(scored.sinr, best.sinr, rtol=1e-9)
    assert_allclose(cf.optimize(model, objective, start=best, **given).value, best.value, rtol=1e-5)
    assert_array_equal(pickle.loads(pickle.dumps(best))[1].to_dict()["value"], best.value[1])


def test_receivers_are_optimal_or_fixed():
    assert_array_equal(cf.optimize(NET).powers, cf.maxmin(NET).powers)
    assert_allclose(
        cf.optimize(NET, receivers="uniform").value, cf.baseline(NET).bounds.lower, 1e-8
    )
    statistics, ones = MODELS["statistics"], np.ones((12, 4))
    fixed = cf.optimize(statistics.problem(ones), "product").value
    for given in [{"receivers": ones}, {"receivers": "uniform"}]:
        assert_allclose(cf.optimize(statistics, "product", **given).value, fixed, rtol=1e-6)
    assert (cf.optimize(statistics, "product").value > fixed).all()


@pytest.mark.parametrize(
    ("name", "given", "text"),
    [
        ("uplink", {"non_negative": True}, "non_negative"),
        ("uplink", {"consumption": cf.Consumption(0.2, 2e7, data_share=1)}, "fixed_power"),
        ("uplink", {"max_iterations": 1}, "max_iterations"),
        ("problem", {"receivers": "uniform"}, "Problem has none"),
        ("beams", {"start": cf.optimize(NET)}, "downlink"),
        ("statistics", {"floors": 1e6}, "multiply"),
    ],
)
def test_what_does_not_fit_is_named(name, given, text):
    with pytest.raises(cf.Error, match=text):
        cf.optimize(MODELS[name], **given)


def test_everyday_figures():
    totals = NET.gains.sum(-2) ** -0.5
    assert_allclose(cf.fractional_powers(NET, -0.5).powers, totals / totals.max(-1, keepdims=True))
    assert_allclose(cf.net_rates(NET, [1, 2, 3, 4], 200), np.tile([0.99, 1.98, 2.97, 3.96], (3, 1)))
    heard = 2 * NET.pilot_snr[0] * NET.gains
    shared = NET.pilots[:, :, None] == NET.pilots[:, None, :]
    assert_allclose(cf.estimate_variances(NET), heard * NET.gains / (heard @ shared + 1))


def test_the_rules_are_those_of_a_scenario():
    def made(**given):
        return cf.Scenario(12, 4, antennas=2, pilot_length=2, **given).realize(1, range(3))

    assert_array_equal(cf.strongest_aps(NET.gains, 3), made(serving_strongest=3).serving)
    assert_array_equal(cf.gain_share(NET), made(serving_gain_share=0.95).serving)
    assert_array_equal(cf.greedy_pilots(NET), made(pilots="greedy").pilots)
    (pilots, serving), joint = cf.pilots_and_clusters(NET.gains, 2), made(pilots="with_clusters")
    assert_array_equal(NET.replace(pilots=pilots).pilots, joint.pilots)
    assert_array_equal(serving, joint.serving)
    assert not cf.strongest_aps(NET.replace(active=[1, 0, 1, 1]), 3)[..., 1].any()


def test_path_loss_and_shadowing():
    at = {"ap_positions": [[0, 0]], "user_positions": [[30, 0], [0, 300]]}
    law = {"path_loss": "log_distance", "gain_at_1m_db": -40, "path_loss_exponent": 3}
    gains = cf.Scenario(1, 2, **at, **law, ap_height=40, shadowing_db=0).realize(1, 0).gains
    assert_allclose(gains[0], 1e-4 * np.hypot([30, 300], 40) ** -3)
    textbook = {"path_loss": "log_distance", "shadowing": "correlated_users", "shadowing_db": 4}
    assert_array_equal(
        cf.Scenario(5, 3, **textbook).realize(1, 0).gains,
        cf.Scenario(5, 3, setting="textbook").realize(1, 0).gains,
    )
    with pytest.raises(cf.Error, match="ap_share needs the shadowing 'two_component'"):
        cf.Scenario(5, 3, ap_share=0.2).realize(1, 0)


def test_a_bad_action_is_scored():
    net, serving = NET[0], np.ones((12, 4)) * [1, 0, 1, 1]
    bad, full = net.replace(serving=serving), cf.evaluate(net, 1)
    with pytest.raises(cf.Error, match="unserved"):
        cf.evaluate(bad, 1)
    for model, receivers in [(bad, "optimal"), (net, full.receivers * serving)]:
        design = cf.evaluate(model, [1, 3, 1, 2], receivers, within_caps=True, allow_unserved=True)
        assert_allclose(design.sinr, full.sinr * [1, 0, 1, 1])
        assert design.min_rate == 0 and not design.receivers[:, 1].any()

    down = cf.evaluate(cf.Beams.of(bad, SNR), eta="equal", allow_unserved=True)
    gamma = cf.estimate_variances(net) * serving
    assert_allclose(down.amplitudes**2, gamma / gamma.sum(1, keepdims=True))
    again = cf.evaluate(cf.Beams.of(bad, SNR), down.amplitudes, allow_unserved=True)
    assert_allclose(again.sinr, cf.evaluate(cf.Beams.of(net, SNR), down.amplitudes).sinr)
    with pytest.raises(cf.Error, match=r"amplitudes\[0, 1\]"):
        cf.evaluate(cf.Beams.of(bad, SNR), np.full((12, 4), 0.1), allow_unserved=True)


def test_a_name_may_have_or_lack_its_place_if_that_has_one_reading():
    for call, names, samples in [
        (cf.local, ["partial_mmse", "local_partial_mmse"], 20),
        (cf.local, ["zero_forcing", "local_zero_forcing"], None),
        (cf.central, ["mmse", "central_mmse"], 20),
    ]:
        assert_array_equal(*(call(NET, name, samples=samples).sinr for name in names))


def test_the_keywords_of_a_run_sample_at_once():
    net = NET.replace(priorities=[[1] * 4, [-1] * 4, [1] * 4])
    for make in [
        lambda net, **given: cf.Statistics.of(net, "local_mmse", **given),
        lambda net, **given: cf.Beams.of(net, SNR, "local_mmse", **given),
    ]:
        assert list(make(net, samples=20, errors="mark").failed) == [False, True, False]
        with pytest.raises(cf.Error, match="priorities"):
            make(net, samples=20, threads=1)
