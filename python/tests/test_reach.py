"""Every solver of the crate, through Python."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from test_reference import joined, read, uplink

import cellfree as cf

ROOT = Path(__file__).parents[2]


def more(name):
    return read(f"more/{name}")


def beams_of(name, snr):
    if not name.startswith("beams"):
        return cf.Beams.of(uplink(read(name)), snr)
    case = more(name)
    if name == "beams-central":
        return cf.Beams.central(case["signal"], case["interference"], case["shares"], snr=snr)
    mean = joined(case, "mean")
    return cf.Beams.local(mean, case["variance"], snr=snr, priorities=case["priority"], turn=True)


ROWS = more("precoding")
SAMPLED = ROWS.pop("spatial-clusters")


@pytest.mark.parametrize("name", ROWS)
@pytest.mark.parametrize("signs", ["signed", "non_negative"])
def test_every_objective_meets_the_reference(name, signs):
    row = ROWS[name]
    beams = beams_of(name, row["snr"])
    for key, known in row[signs].items():
        objective = key.removesuffix("_with_floors")
        given = {"floors": row["floors"]} if objective != key else {}
        given |= {"targets": row["floors"]} if objective == "least_power" else {}
        given |= {"fixed_power": row["fixed_power"]} if objective == "efficiency" else {}
        best = cf.optimize(beams, objective, non_negative=signs != "signed", **given)
        if objective in ("max_min", "least_power"):
            assert best.value == pytest.approx(known, rel=1e-7) and best.residual is None
            assert best.bounds.lower <= best.value <= best.bounds.upper
        else:
            assert best.value >= known - 1e-6 * abs(known)
            assert best.bounds is None and best.residual <= 1e-7
        assert_allclose(beams.evaluate(best.amplitudes).sinr, best.sinr, rtol=1e-10)


@pytest.mark.parametrize("name", [name for name in SAMPLED if name != "snr"])
def test_every_precoder_meets_the_reference(name):
    case, precoder = more("spatial-clusters"), name.replace("maximum", "local_maximum")
    sampling = {"correlation": joined(case, "correlation")} | (
        {"samples": 40_000} if "mmse" in name else {}
    )
    beams = cf.Beams.of(uplink(case), SAMPLED["snr"], precoder, **sampling)
    for objective, known in SAMPLED[name].items():
        best = cf.optimize(beams, objective)
        assert best.value == pytest.approx(known, rel=0.02)
    assert name == "maximum_ratio" or (0 < best.rate_errors.max() < 0.05)
    for rule in [beams.equal_powers(), beams.fractional_powers(0.5)]:
        assert rule.is_feasible and rule.sum_rate < best.sum_rate


def test_infeasible_floors_are_marked_with_their_factor(stack):
    levels = cf.optimize(cf.Beams.of(stack, 3e11)).value
    floors = np.repeat(levels[:, None] * np.where(np.arange(7) == 2, 2, 0.5)[:, None], 5, -1)
    best = cf.optimize(cf.Beams.of(stack, 3e11), objective="sum_rate", floors=floors, errors="mark")
    [error] = best.errors
    assert isinstance(error, cf.Infeasible) and error.index == (2,)
    assert error.factor == pytest.approx(0.5) and (best.sinr >= floors)[~best.failed].all()


def test_watts_give_bits_per_joule(stack):
    watts = cf.Consumption(0.2, 20e6, amplifier_efficiency=0.4, circuits=0.2, data_share=0.9)
    best = cf.optimize(cf.Beams.of(stack, 3e11), objective="efficiency", consumption=watts)
    drawn = best.ap_powers.sum(-1) * 0.2 / 0.4 + 12 * 0.2
    assert_allclose(best.bits_per_joule, 20e6 * 0.9 * best.sum_rate / drawn, rtol=1e-12)
    plain = cf.Beams.of(stack, 3e11).equal_powers(consumption=watts)
    assert (plain.bits_per_joule < best.bits_per_joule).all()


def test_own_statistics():
    case = more("statistics-line-of-sight")
    statistics = cf.Statistics(
        joined(case, "mean"),
        case["variance"],
        case["noise"],
        max_power=case["max_power"],
        priorities=case["priority"],
    )
    known = case["expected"]
    assert cf.optimize(statistics).bounds.lower == pytest.approx(known["optimal_level"], rel=1e-8)
    assert_allclose(statistics.evaluate(case["max_power"]).sinr, known["optimal_sinr"], rtol=1e-8)


def test_own_coupling():
    rng = np.random.default_rng(1)
    coupling, noise = rng.uniform(0, 0.1, (4, 3, 3)), rng.uniform(0.1, 1, (4, 3))
    problem = cf.Problem(coupling, noise)
    least = np.linalg.solve(np.eye(3) / 0.5 - coupling, noise[..., None])[..., 0]
    assert_allclose(cf.optimize(problem, "least_power", targets=0.5).powers, least, rtol=1e-8)
    fair, product, greedy = (
        cf.optimize(problem),
        cf.optimize(problem, "product"),
        cf.optimize(problem, "sum_rate"),
    )
    assert_allclose(
        fair.sinr, fair.powers / (np.einsum("dkj,dj->dk", coupling, fair.powers) + noise)
    )
    assert_allclose(fair.sinr, np.repeat(fair.bounds.upper[:, None], 3, -1), rtol=1e-8)
    for powers in rng.uniform(0, 1, (50, 4, 3)):
        other = problem.evaluate(powers)
        assert (other.sinr.prod(-1) <= product.sinr.prod(-1)).all()
        assert (other.min_rate <= fair.min_rate).all() and (other.sum_rate <= greedy.sum_rate).all()
    with pytest.raises(cf.Infeasible):
        cf.optimize(problem, "least_power", targets=100)


def test_positions_come_out_and_go_in():
    scenario = cf.Scenario(5, 3, pilot_length=2)
    layout = scenario.layout(1, range(4))
    assert layout.ap_positions.shape == (4, 5, 2) and layout.user_positions.shape == (4, 3, 2)
    given = {"ap_positions": layout.ap_positions, "user_positions": layout.user_positions @ [1, 1j]}
    fixed = cf.Scenario(5, 3, pilot_length=2, **given)
    assert_array_equal(fixed.realize(1, range(4)).gains, scenario.realize(1, range(4)).gains)
    assert_array_equal(fixed.layout(2, range(4)).user_positions, layout.user_positions)
