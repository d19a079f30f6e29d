"""The crate's reference cases and pinned drops, through Python."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf

FOLDER = Path(__file__).parents[2] / "tests" / "reference"
CASES = sorted(path.stem for path in FOLDER.glob("*.json"))

# Some edge cases have odd units on purpose.


def read(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def joined(case, key):
    return np.array(case[f"{key}_re"]) + 1j * np.array(case[f"{key}_im"])


def uplink(case):
    return cf.Uplink(
        case["beta"],
        pilots=case.get("pilot_index"),
        pilot_sequences=None if "pilot_index" in case else joined(case, "pilot"),
        check_units=False,
        pilot_length=case["pilot_length"],
        pilot_snr=case["pilot_snr"],
        data_snr=case["data_snr"],
        antennas=case.get("antennas", 1),
        serving=case.get("serving"),
        max_power=case.get("max_power", 1),
        priorities=case.get("priority", 1),
    )


def test_the_cases_are_found():
    assert len(CASES) > 20


@pytest.mark.parametrize("name", CASES)
def test_uplink(name):
    case = read(name)
    net, expected = uplink(case), case["expected"]
    for receivers in ["uniform", "optimal"]:
        found = cf.evaluate(net, net.max_power, receivers).sinr
        assert_allclose(found, expected[f"{receivers}_sinr"], rtol=1e-10)
    assert_allclose(cf.baseline(net).bounds, expected["baseline_level"], rtol=1e-8)
    best = cf.maxmin(net)
    assert_allclose(best.bounds, expected["optimal_level"], rtol=1e-8)
    assert_allclose(best.powers, expected["optimal_powers"], rtol=1e-5)
    assert_allclose(best.rates, np.log1p(best.sinr) / np.log(2), rtol=1e-14)
    assert_allclose(cf.evaluate(net, best.powers, best.receivers).sinr, best.sinr, rtol=1e-10)
    if "targets" in expected:
        found = cf.optimize(net, "least_power", targets=expected["targets"]).powers
        assert_allclose(found, expected["least_powers"], rtol=1e-5)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("kind", ["signed", "non_negative"])
def test_downlink(name, kind):
    net, row = uplink(read(name)), read("more/downlink")[name]
    link = {"snr": row["snr"], "max_power": row.get("max_power", 1)}
    best = cf.optimize(cf.Beams.of(net, **link), non_negative=kind == "non_negative")
    assert row[kind][0] * (1 - 1e-8) <= best.bounds.lower <= row[kind][1] * (1 + 1e-8)
    assert_allclose((best.amplitudes**2).sum(-1), best.ap_powers, rtol=1e-12)
    given = {"amplitudes": best.amplitudes} if kind == "signed" else {"eta": best.eta}
    again = cf.Beams.of(net, **link).evaluate(**given)
    assert again.is_feasible
    assert_allclose(again.sinr, best.sinr, rtol=1e-10)

    loud = {"amplitudes": 2 * best.amplitudes}
    with pytest.warns(cf.CapWarning):
        assert not cf.Beams.of(net, **link).evaluate(**loud).is_feasible
    assert cf.Beams.of(net, **link).evaluate(**loud, within_caps=True).is_feasible


@pytest.mark.parametrize("name", ["spatial-clusters", "spatial-unequal"])
def test_combiners(name):
    case = read(f"more/{name}")
    net, expected = uplink(case), case["expected"]
    fading = {"correlation": joined(case, "correlation")}
    exact, model = cf.local(net, "maximum_ratio", **fading), fading | {"samples": 50_000}
    assert_allclose(exact.bounds, expected["maximum_ratio"]["optimal_level"], rtol=1e-7)
    again = cf.evaluate_local(net, exact.powers, "maximum_ratio", weights=exact.weights, **fading)
    assert_allclose(again.sinr, exact.sinr, rtol=1e-10)

    def check(found, errors, right):
        # The reference has errors of its own, of half this size.
        assert (abs(found - right) < 5 * 1.12 * errors).all() and (errors < 0.02 * found).all()

    for combiner in ["mmse", "partial_mmse"]:
        found = cf.evaluate_local(net, net.max_power, combiner, **model)
        right = np.log2(1 + np.array(expected[f"local_{combiner}"]["optimal_sinr"]))
        check(found.rates, found.rate_errors, right)
        found = cf.evaluate_central(net, net.max_power, combiner, **model)
        right = expected[f"central_{combiner}"]
        check(found.rates, found.rate_errors, np.log2(1 + np.array(right["sinr"])))
        check(found.ergodic_rates, found.ergodic_errors, right["ergodic_rates"])
    best = cf.central(net, **model)
    check(best.bounds.lower, best.standard_error, expected["central_mmse"]["optimal_level"])

    best = cf.local(net, **model)
    design = {"weights": best.weights, "combiner_powers": best.combiner_powers}
    again = cf.evaluate_local(net, best.powers, seed=0, **design, **model)
    assert_allclose(again.sinr, best.sinr, rtol=1e-10)
    assert "standard errors" in repr(best) and "standard errors" not in repr(exact)


def test_the_sum_rate_leaves_a_symmetric_point():
    net = cf.Uplink([[1, 1]], [0, 0], pilot_length=1, pilot_snr=100, data_snr=100, antennas=64)
    assert cf.optimize(net, "sum_rate").sum_rate == pytest.approx(5.0235, abs=1e-4)


def test_a_search_improves_the_pilots():
    net = cf.Scenario(30, 12, pilot_length=4).realize(1, range(5))
    better = net.replace(pilots=cf.search(net, "pilots").pilots)
    assert (cf.maxmin(better).min_rate > cf.maxmin(net).min_rate).all()


@pytest.mark.parametrize(
    "scenario, fingerprint, pilots",
    [
        (cf.Scenario(100, 6, pilot_length=4), 12.905789740, [0, 2, 3, 1, 2, 3]),
        (cf.Scenario(100, 6, setting="textbook", pilot_length=4), 6.852452654, [0, 1, 2, 3, 3, 0]),
    ],
)
def test_drops_are_those_that_the_crate_pins(scenario, fingerprint, pilots):
    net = scenario.realize(2026, 1 << 40)
    found = np.log10(net.gains).ravel() @ np.sin(np.arange(1, 601))
    assert found == pytest.approx(fingerprint, abs=1e-7)
    assert_array_equal(net.pilots, pilots)


def test_a_scenarios_options_reach_its_networks():
    def draw(**options):
        return cf.Scenario(20, 6, **options).realize(3, range(2))

    plain, textbook = draw(), draw(setting="textbook")
    assert (plain.pilot_length, plain.antennas, plain.serving) == (6, 1, None)
    assert (textbook.pilot_length, textbook.antennas) == (10, 4) and textbook.serving is not None
    assert draw(setting="textbook", serving_all=True).serving is None
    assert (draw(serving_strongest=3).serving.sum(-2) == 3).all()
    shared = draw(serving_gain_share=0.9)
    assert ((shared.gains * shared.serving).sum(-2) >= 0.9 * shared.gains.sum(-2)).all()
    assert not shared.serving.all()
    assert_array_equal(
        np.sort(draw(pilots="balanced", pilot_length=3).pilots)[0], [0, 0, 1, 1, 2, 2]
    )
    assert np.median(draw(side=100).gains) > 100 * np.median(plain.gains)
    loud = draw(pilot_snr=1e12, data_snr=2e12, antennas=2)
    assert (loud.pilot_snr[0], loud.data_snr, loud.antennas) == (1e12, 2e12, 2)


def test_local_scattering_suits_the_same_drops():
    scenario = cf.Scenario(9, 4, setting="textbook", pilot_length=2)
    net, matrices = scenario.realize(1, [3, 8]), scenario.local_scattering(1, [3, 8])
    assert matrices.shape == (2, 9, 4, 4, 4)
    assert_allclose(matrices, matrices.conj().swapaxes(-1, -2), atol=1e-15)
    both = cf.local(net, correlation=matrices, samples=200, drops=[3, 8])
    last = scenario.local_scattering(1, 8)
    alone = cf.local(scenario.realize(1, 8), correlation=last, samples=200, drops=8)
    assert_array_equal(both.powers[1], alone.powers)
