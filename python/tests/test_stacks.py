"""Broadcasting, failures, progress, Ctrl-C and other processes."""

import copy
import multiprocessing
import pickle
import signal
import threading
import time
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cellfree as cf

CALLS = [
    cf.maxmin,
    cf.baseline,
    lambda net, **options: cf.optimize(net, "sum_rate", **options),
    lambda net, **run: cf.optimize(net, "least_power", targets=0.01, **run),
    lambda net, **run: cf.evaluate(net, 0.5, **run),
    lambda net, **run: cf.optimize(cf.Beams.of(net, 3e11), non_negative=True, **run),
    lambda net, **run: cf.local(net, "maximum_ratio", **run),
    lambda net, **run: cf.central(net, samples=32, drops=5, **run),
]


def drop_of(stack, index, **changes):
    return stack.replace(gains=stack.gains[index], pilots=stack.pilots[index], **changes)


def broken(stack, *places):
    gains = stack.gains.copy()
    gains[places, 3, 1] = -1
    return stack.replace(gains=gains)


@pytest.mark.parametrize("call", CALLS)
def test_a_stack_is_its_drops_on_any_threads(stack, call):
    alone = [call(drop_of(stack, i)).sinr for i in range(7)]
    for threads in [1, 3, 16]:
        assert_array_equal(call(stack, threads=threads).sinr, alone)
    assert call(drop_of(stack, slice(0))).sinr.shape == (0, 5)


def test_arguments_broadcast(stack):
    snr, caps = np.array([[1e10], [1e11], [1e12]]), np.linspace(1, 2, 35).reshape(7, 5)
    best = cf.maxmin(stack.replace(data_snr=snr, max_power=caps))
    assert best.receivers.shape == (3, 7, 12, 5) and best.bounds.upper.shape == (3, 7)
    for i, j in np.ndindex(3, 7):
        alone = cf.maxmin(drop_of(stack, j, data_snr=snr[i, 0], max_power=caps[j]))
        assert_array_equal(best.receivers[i, j], alone.receivers)
        assert best.min_rate[i, j] == alone.min_rate


@pytest.mark.parametrize("threads", [1, 4])
def test_the_first_failing_drop_is_named(stack, threads):
    with pytest.raises(cf.Error, match=r"drop 2 failed: .*gains\[3, 1\] is -1") as caught:
        cf.maxmin(broken(stack, 2, 5), threads=threads)
    assert caught.value.index == (2,)


@pytest.mark.parametrize("call", CALLS)
def test_failures_are_marked_on_request(stack, call):
    found, whole = call(broken(stack, 2, 5), errors="mark"), call(stack)
    assert_array_equal(np.flatnonzero(found.failed), [2, 5])
    assert [error.index for error in found.errors] == [(2,), (5,)]
    assert np.isnan(found.min_rate[found.failed]).all() and "2 failed" in repr(found)
    assert_array_equal(found.sinr[~found.failed], whole.sinr[~found.failed])


def test_a_failed_search_is_marked(stack):
    pilots = cf.search(broken(stack, 2), "pilots", errors="mark").pilots
    assert_array_equal((pilots == -1).all(-1), np.arange(7) == 2)


def test_infeasible_targets_give_their_factor(stack):
    net = drop_of(stack, 0)
    with pytest.raises(cf.Infeasible) as caught:
        cf.optimize(net, "least_power", targets=2 * cf.maxmin(net).sinr)
    assert pickle.loads(pickle.dumps(caught.value)).factor == pytest.approx(0.5, rel=1e-6)


def test_a_stack_warns_once_at_the_callers_line(stack):
    with warnings.catch_warnings(record=True, action="always") as caught:
        cf.evaluate(stack, 2)
    assert [(w.category, w.filename) for w in caught] == [(cf.CapWarning, __file__)]
    assert "7 of 7 drops" in str(caught[0].message)


def endless():
    """Two million drops, which take minutes."""
    net = cf.Scenario(100, 40, pilot_length=10).realize(1, 0)
    return net.replace(data_snr=np.full(2_000_000, net.data_snr))


def test_progress_adds_up(stack):
    for net, total in [(stack, 7), (drop_of(stack, 0), 1)]:
        steps = []
        cf.maxmin(net, progress=steps.append)
        assert sum(steps) == total


def test_an_exception_in_progress_stops_the_drops():
    with pytest.raises(ZeroDivisionError):
        cf.search(endless(), "pilots", progress=lambda count: count / 0)


def test_ctrl_c_stops_the_drops():
    # The other thread can run only if the GIL is free, and signals once drops are under way.
    started = threading.Event()

    def interrupt():
        started.wait()
        time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            cf.search(endless(), "pilots", progress=lambda _: started.set())
    finally:
        signal.signal(signal.SIGINT, before)


def long_calls():
    net = cf.Scenario(25, 12, setting="textbook").realize(1, 0)
    return [
        lambda: cf.local(net, samples=2**31),
        lambda: cf.central([net] * 3, samples=2**31),
        lambda: cf.optimize(cf.Beams.of(net, 3e11, "local_mmse", samples=2**31)),
    ]


@pytest.mark.parametrize("call", range(3))
def test_ctrl_c_does_not_wait_for_a_drop(call):
    """A call that is not cancelled takes hours."""
    call, timer = long_calls()[call], threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            call()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy])
def test_a_copy_keeps_its_marks(stack, copied):
    pilots = copied(cf.greedy_pilots(broken(stack, 2), errors="mark"))
    assert np.flatnonzero(pilots.failed) == [2] and pilots.errors[0].index == (2,)


def test_everything_pickles(stack):
    def copied(thing):
        return pickle.loads(pickle.dumps(thing))

    scenario = cf.Scenario(12, 5, pilot_length=3)
    assert copied(scenario) == scenario
    assert repr(scenario) == "Scenario(aps=12, users=5, pilot_length=3)"
    assert repr(copied(stack)) == "<Uplink: a stack of shape (7,), M = 12, K = 5, N = 1, τ = 3>"
    for call in CALLS:
        found = call(broken(stack, 2), errors="mark")
        assert_array_equal(copied(found).sinr, call(copied(broken(stack, 2)), errors="mark").sinr)
        assert copied(found).errors[0].index == (2,) and repr(copied(found)) == repr(found)


def solve(scenario):
    net = scenario.realize(1, 0)
    uplink, downlink = cf.maxmin(net, threads=4), cf.optimize(cf.Beams.of(net, 3e11), threads=4)
    return uplink.min_rate, downlink.min_rate


@pytest.mark.filterwarnings("error:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_workers_give_the_same_after_the_parent_used_threads(method):
    # The last is large enough for the crate to split one solve.
    sizes = [(30, 9), (1024, 64), (8192, 128)]
    scenarios = [cf.Scenario(m, k, pilot_length=20, side=100 * m**0.5) for m, k in sizes]
    here = list(map(solve, scenarios))
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map_async(solve, scenarios).get(timeout=300) == here
