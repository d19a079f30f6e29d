"""Every solve returns an `Optimum`, and `evaluate` takes one on any model."""

import dataclasses
import pydoc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf

SNR = 3e11
NET = cf.Scenario(6, 4, antennas=3, pilot_length=2).realize(1, range(4))
MODELS = {
    "uplink": NET,
    "correlated": NET.replace(correlation=np.eye(3) + 0.3),
    "local": cf.Statistics.of(NET, "local_mmse", samples=50),
    "central": cf.Statistics.of(NET, "central_mmse", samples=50),
    "problem": cf.Problem.of(NET),
    "conjugate": cf.Beams.of(NET, SNR),
    "central beams": cf.Beams.of(NET, SNR, "central_mmse", samples=50),
    "channels": cf.Channels.of(NET, SNR, samples=10),
}


@pytest.mark.parametrize("name", MODELS)
def test_an_optimum_scores_as_it_was_solved(name):
    model = MODELS[name]
    best = cf.optimize(model, "proportional_fair")
    assert_allclose(cf.evaluate(model, best).sinr, best.sinr, rtol=1e-8)
    # One drop's optimum has one reading on a stack of as many drops as users.
    assert_allclose(cf.evaluate(model, best[0], within_caps=True).sinr[0], best.sinr[0], rtol=1e-8)
    is_sampled = name in ("local", "central", "central beams", "channels")
    assert bool(np.all(best.standard_error)) == is_sampled == ("its samples" in repr(best))


def test_an_optimum_of_another_kind_of_model_is_refused():
    for name, other in [("uplink", "conjugate"), ("uplink", "local"), ("conjugate", "uplink")]:
        with pytest.raises(cf.Error, match="not a design for"):
            cf.evaluate(MODELS[name], cf.optimize(MODELS[other]))
    with pytest.raises(cf.Error, match="brings its own"):
        cf.evaluate(NET, cf.maxmin(NET), "uniform")
    with pytest.raises(cf.Error, match="evaluate_local"):
        cf.evaluate(MODELS["local"], cf.local(NET, samples=50))


@pytest.mark.parametrize(
    ("place", "combiner", "own"),
    [
        ("local", "partial_mmse", {"samples": 50}),
        ("local", "zero_forcing", {"null_share": 0.5}),
        ("local", "zero_forcing", {"nulled": np.arange(24).reshape(6, 4) % 8 == 0}),
        ("central", "central_partial_mmse", {"samples": 50}),
    ],
)
def test_an_optimum_brings_its_combiner(place, combiner, own):
    score, best = getattr(cf, f"evaluate_{place}"), getattr(cf, place)(NET, combiner, **own)
    same = {"samples": 50, "seed": 0} if "samples" in own else {}
    assert type(best) is cf.Optimum and best[1].combiner == best.combiner
    assert_allclose(score(NET, best, **same).sinr, best.sinr, rtol=1e-9)
    assert_allclose(score(NET[:2], best[:2], combiner, **same).sinr, best.sinr[:2], rtol=1e-9)
    with pytest.raises(cf.Error, match="brings its own"):
        score(NET, best, "mmse")
    with pytest.raises(cf.Error, match="weights"):
        (cf.evaluate_central if place == "local" else cf.evaluate_local)(NET, best)


def test_mmse_needs_its_place_where_a_call_takes_both():
    for make in [
        lambda name: cf.Statistics.of(NET, name),
        lambda name: cf.Beams.of(NET, SNR, name),
        lambda name: cf.search(NET, "links", combiner=name),
    ]:
        with pytest.raises(cf.Error, match=r"two readings.*'local_mmse'.*'central_mmse'"):
            make("mmse")
    assert_array_equal(cf.central(NET, "mmse", samples=50).sinr, cf.central(NET, samples=50).sinr)


def test_a_solver_that_stops_short_keeps_its_bounds_and_can_give_its_design():
    exact = cf.maxmin(NET[0])
    with pytest.raises(cf.NotConverged) as short:
        cf.maxmin(NET[0], max_iterations=1)
    rough = cf.maxmin(NET[0], max_iterations=1, best_effort=True)
    assert short.value.bounds == rough.bounds and not rough.meets_tolerance
    assert rough.bounds.lower < exact.value < rough.bounds.upper
    with pytest.raises(cf.NotConverged) as short:
        cf.optimize(NET[0], "sum_rate", max_iterations=1)
    assert short.value.bounds is None and short.value.residual > 1e-7


def test_help_explains_each_field_of_each_result():
    kinds = [x for x in map(vars(cf).get, cf.__all__) if hasattr(x, "_given")]
    assert cf.Optimum in kinds and "linear SINR" in pydoc.render_doc(cf.Optimum)
    for kind in kinds:
        assert all(f" {field.name}: " in kind.__doc__ for field in dataclasses.fields(kind))
