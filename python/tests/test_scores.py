"""The search at fixed powers, under one's own score, and with a limit or a cost for each place."""

import os
import threading
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf

SNR = 3e11
NETS = cf.Scenario(6, 3, antennas=2, side=400, pilot_length=2).realize(1, range(2))
NET = NETS[0]


def test_a_score_gives_the_result_of_the_same_fixed_powers():
    seen, nets = [], NETS.replace(active=[[1, 1, 1], [1, 0, 1]])

    def score(net):
        seen.append(net.serving.any(1).sum())
        return cf.evaluate(net, 1).sum_rate

    own = cf.search(nets, ["aps", "pilots"], score=score, active_aps=[2])
    fixed = cf.search(nets, ["aps", "pilots"], powers="full", active_aps=[2], objective="sum_rate")
    assert_allclose(own.value, fixed.value, rtol=1e-9)
    assert_allclose(cf.evaluate(own.net, 1).sum_rate, own.value, rtol=1e-9)
    assert own.converged.all() and own.bound is None and max(seen) == 2
    assert cf.search([NET], "aps", score=score, active_aps=2)[0].value > 0


@pytest.mark.parametrize(
    "error", [ZeroDivisionError("mine"), KeyboardInterrupt(), cf.Error("ours")]
)
def test_an_error_in_a_score_reaches_the_caller_and_leaks_no_thread(error):
    def score(_):
        raise error

    def threads():
        return len(os.listdir("/proc/self/task")) if os.path.exists("/proc/self/task") else 0

    before = threads()
    for _ in range(20):
        with pytest.raises(type(error)) as caught:
            cf.search(NETS, "links", score=score, errors="mark")
        assert caught.value is error
    assert threads() <= before + 1


def test_a_bad_score_is_named():
    for value, text in [
        (np.nan, "score is NaN"),
        (-np.inf, "allowed"),
        ([1, 2], "score"),
        (None, "score is None"),
    ]:
        with pytest.raises((cf.Error, TypeError), match=text):
            cf.search(NET, "aps", score=lambda _, value=value: value)


@pytest.mark.parametrize(
    "unused",
    [{"objective": "sum_rate"}, {"downlink_snr": SNR}, {"receivers": "uniform"}, {"floors": 0.1}],
)
def test_what_a_score_would_leave_unused_is_refused(unused):
    with pytest.raises(cf.Error, match=f"{next(iter(unused))}.*score"):
        cf.search(NET, "aps", score=lambda _: 0, **unused)


def test_a_score_runs_in_the_calling_thread_on_a_list_too():
    seen = set()
    cf.search([NET, NETS[1]], "aps", score=lambda _: seen.add(threading.get_ident()) or 0)
    assert seen == {threading.get_ident()}


def test_fixed_powers():
    found = cf.search(NETS, "links", powers=[1, 0.5, 0.2], users_per_ap=1)
    assert_allclose(found.value, cf.evaluate(found.net, [1, 0.5, 0.2]).sinr.min(-1))
    search = partial(cf.search, NET, "pilots", objective="sum_rate", downlink_snr=SNR)
    found = search(powers="equal_eta")
    assert_allclose(found.value, cf.evaluate(cf.Beams.of(found.net, SNR), eta="equal").sum_rate)
    for rule in ["equal", "full"]:
        with pytest.raises(cf.Error, match="equal_eta.*equal_powers"):
            search(powers=rule)
    found = search(powers="equal_powers")
    assert_allclose(found.value, cf.Beams.of(found.net, SNR).equal_powers().sum_rate)
    found = cf.search(NET, "aps", powers="fractional", combiner="local_mmse", samples=20, budget=20)
    powers = cf.fractional_powers(found.net, -0.5).powers
    assert_allclose(
        found.value, cf.evaluate_local(found.net, powers, samples=20, seed=0).sinr.min()
    )


def test_limits_and_costs_for_each_place():
    limits = [0, 1, np.inf, 1, 0, 2]
    found = cf.search(NETS, "links", users_per_ap=limits, aps_per_user=[1, 3, 2])
    assert (found.serving.sum(-1) <= limits).all() and (found.serving.sum(-2) <= [1, 3, 2]).all()
    with pytest.raises(cf.Error, match=r"users_per_ap\[1\] is 0.5"):
        cf.search(NET, "links", users_per_ap=[1, 0.5, 1, 1, 1, 1])

    costs, links = np.arange(1.0, 7), np.full((6, 3), 0.01)
    least = {"downlink_snr": SNR, "objective": "least_power", "targets": 0.1}
    found = cf.search(NET, "aps", ap_costs=costs, link_costs=links, **least)
    power = cf.optimize(cf.Beams.of(found.net, SNR), objective="least_power", targets=0.1).value
    assert_allclose(found.value, power + found.serving.any(1) @ costs + links[found.serving].sum())
    watts = cf.Consumption(1, 2e7, circuits=costs, asleep=0, links=links, data_share=1)
    assert_allclose(cf.search(NET, "aps", consumption=watts, **least).value, found.value)

    with pytest.raises(cf.Error, match="two readings.*ap_costs="):
        cf.search(NET, "aps", ap_cost=costs, **least)
    sweep = cf.search(NET, "aps", ap_cost=costs[:5], **least)
    said = cf.search(NET, "aps", ap_costs=np.multiply.outer(costs[:5], np.ones(6)), **least)
    assert_array_equal(sweep.value, said.value)


def test_a_search_that_was_cut_short_says_so():
    cut, whole = (cf.search(NET, "links", users_per_ap=1, budget=x) for x in [1, None])
    assert not cut.converged and "optimum" not in repr(cut)
    assert whole.converged and "local optimum" in repr(whole)
