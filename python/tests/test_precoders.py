"""Optimal precoders."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf

CASES = json.loads((Path(__file__).parents[2] / "tests/reference/more/precoders.json").read_text())
H = np.random.default_rng(1).normal(size=(3, 2, 4, 3, 2, 2)) @ [1, 1j]
SCENARIO = cf.Scenario(6, 4, setting="textbook", side=300, pilot_length=2)


def sinr(h, w, snr, error=0.0):
    gains = np.einsum("smkn,smjn->skj", h.conj(), w)
    signal = abs(np.diag(gains.mean(0))) ** 2
    sent = (abs(w) ** 2).sum() / len(w)
    return signal / ((abs(gains) ** 2).mean(0).sum(1) - signal + error * sent + 1 / snr)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_reference_cases(case):
    h, error = (
        np.array(case[f"{x}_re"]) + 1j * np.array(case[f"{x}_im"]) for x in ["channels", "error"]
    )
    limits = {"max_power": case["max_power"], "priorities": case["priority"]}
    known = cf.Channels(h, snr=1, error_covariance=error, serving=case["serving"], **limits)
    assert_allclose(cf.optimize(known).value, case["max_min"], rtol=1e-6)
    least = cf.optimize(known, "least_power", targets=case["targets"])
    assert_allclose(least.value, case["least_power"], rtol=1e-6)


def test_a_stack_has_the_sinrs_of_its_precoders():
    known = cf.Channels(H, snr=[1, 10, 100], error_variance=0.1)
    for found in [cf.optimize(known), known.maximum_ratio(), known.regularized_zero_forcing()]:
        assert_allclose(found.sinr[1], sinr(H[1], found.precoders[1], 10, 0.1), rtol=1e-9)
        assert_allclose(known.evaluate(found.precoders).sinr, found.sinr, rtol=1e-9)
    again = pickle.loads(pickle.dumps(known))[1]
    assert_array_equal(cf.optimize(cf.Channels(**again.to_dict())).sinr, cf.optimize(known).sinr[1])


def test_users_that_are_not_active_get_nothing():
    best = cf.optimize(known := cf.Channels(H[0], snr=10, active=[1, 0, 1]))
    assert_array_equal(best.sinr[::2], cf.optimize(cf.Channels(H[0][:, :, ::2], snr=10)).sinr)
    assert not best.precoders[:, :, 1].any()
    assert_allclose(known.precode(best).sinr, best.sinr, rtol=1e-9)
    assert cf.optimize(known, start=best).iterations < best.iterations


@pytest.mark.parametrize("option", ["correlation", "line_of_sight", "none"])
def test_an_optimum_of_estimates_holds_on_new_ones(option):
    net, draw = SCENARIO.realize(1, range(2)), {"correlation": SCENARIO.local_scattering}
    given = (
        {option: draw.get(option, SCENARIO.line_of_sight)(1, range(2))} if option != "none" else {}
    )
    first, fresh = (cf.Channels.of(net, 3e11, samples=1000, seed=x, **given) for x in (1, 2))
    best = cf.optimize(first)
    scored = fresh.precode(best)
    assert (
        scored.is_feasible.all()
        and (scored.min_rate > fresh.regularized_zero_forcing().min_rate).all()
    )
    assert (
        abs(scored.rates - best.rates) < 6 * np.hypot(scored.rate_errors, best.rate_errors)
    ).all()


def test_efficiency_takes_a_consumption():
    known, watts = (
        cf.Channels(H[0], snr=100),
        cf.Consumption(0.2, 2e7, circuits=0.1, links=0.01, data_share=1),
    )
    best = cf.optimize(known, "efficiency", consumption=watts)
    assert_allclose(best.bits_per_joule, 2e7 * best.sum_rate / (0.2 * best.ap_powers.sum() + 0.52))
    assert_allclose(best.value, cf.optimize(known, "efficiency", fixed_power=2.6).value)


def test_slips_are_named():
    known = cf.Channels(H[0], snr=10)
    w = known.regularized_zero_forcing().precoders
    with pytest.raises(cf.Mistaken, match="conjugate"):
        known.evaluate(w.conj())
    with pytest.warns(cf.CapWarning):
        assert not known.evaluate(2 * w).is_feasible
    assert_allclose(known.evaluate(2 * w, within_caps=True).precoders, w)
    with pytest.raises(cf.Mistaken, match="below the noise"):
        cf.optimize(cf.Channels(1e-6 * H[0], snr=1))
    sight = SCENARIO.line_of_sight(1, 0, phase="unknown")
    for call, text in [
        (lambda: cf.Channels(H[0, 0], snr=1), r"x\[None\]"),
        (lambda: cf.optimize(cf.Channels(H[0] * np.nan, snr=1)), r"channels\[0, 0, 0, 0\] is NaN"),
        (
            lambda: cf.optimize(cf.Channels(H[0], snr=1, error_variance=-1)),
            r"error_variance\[0, 0\]",
        ),
        (lambda: known.evaluate(w[:1]), "precoders has shape"),
        (
            lambda: cf.optimize(
                known, start=cf.optimize(cf.Beams.of(SCENARIO.realize(1, 0), 3e11))
            ),
            "precoders",
        ),
        (lambda: cf.Channels.of(SCENARIO.realize(1, 0), 3e11, line_of_sight=sight), "phase"),
        (lambda: cf.Channels.of(SCENARIO.realize(1, 0), 3e11, samples=0), "samples"),
    ]:
        with pytest.raises(cf.Error, match=text):
            call()


@pytest.mark.parametrize(
    ("seed", "shape", "snr", "baseline"),
    [(4, (1, 1, 4, 4), 100, 19.31), (20, (1, 4, 6, 1), 1000, 34.97)],
)
def test_a_crowded_sum_rate_is_above_greedy_zero_forcing(seed, shape, snr, baseline):
    rng = np.random.default_rng(seed)
    h = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5
    channels = cf.Channels(h, snr=snr)
    best = cf.optimize(channels, "sum_rate")
    assert best.value > baseline
    assert_allclose(channels.precode(best).sum_rate, best.value)
    assert_allclose(cf.optimize(channels, "sum_rate", start=best).value, best.value)


def test_a_recipe_can_precode_each_sample_on_its_own():
    best, first = cf.optimize(cf.Channels(H[0], snr=10)), cf.Channels(H[0, :1], snr=10)
    with pytest.warns(cf.CapWarning):
        own = first.precode(best, within_caps=False)
    assert_allclose(own.precoders, best.precoders[:1], atol=1e-9)
    assert first.precode(best).is_feasible


def test_within_caps_silences_a_sleeping_ap():
    net, caps = cf.Scenario(3, 2).realize(1, 0), [0.5, 0, 1]
    for design in [{"amplitudes": np.ones((3, 2))}, {"eta": np.full((3, 2), 1e20)}]:
        scored = cf.Beams.of(net, 3e11, max_power=caps).evaluate(within_caps=True, **design)
        assert_allclose(scored.ap_powers, caps)


def test_an_array_of_three_axes_is_told_each_reading():
    with pytest.raises(
        cf.Error, match=r"users × antennas × drops, use np.moveaxis\(x, -1, 0\)\[:, None, None\]"
    ):
        cf.Channels(np.ones((3, 4, 5)), snr=1)
