"""Stacks as NumPy users hold them: slices, lists, files and memory."""

import inspect
import pickle
import pydoc
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import loadmat, savemat

import cellfree as cf

INDICES = [3, -1, slice(2, 5), slice(None, None, -2), np.arange(7) % 2 == 0, [4, 4, 0], ..., None]
CALLS = [
    cf.maxmin,
    lambda net, **options: cf.optimize(net, "sum_rate", **options),
    lambda net: cf.evaluate(net, 1),
    lambda net: cf.optimize(cf.Beams.of(net, 3e11), non_negative=True),
    lambda net: cf.optimize(cf.Beams.of(net, 3e11), objective="sum_rate"),
    lambda net: cf.evaluate(cf.Beams.of(net, 3e11), eta="equal"),
    lambda net: cf.local(net, "maximum_ratio"),
    lambda net: cf.evaluate_central(net, 1, samples=8, drops=0),
]


def assert_same(first, second):
    first, second = first.to_dict(), second.to_dict()
    assert first.keys() == second.keys()
    for name, array in first.items():
        assert_array_equal(array, second[name], err_msg=name, strict=True)


@pytest.mark.parametrize("call", CALLS)
def test_a_slice_of_a_result_is_the_result_of_the_slice(stack, call):
    whole = call(stack)
    assert len(stack) == len(whole) == len(list(whole)) == 7
    for index in INDICES:
        assert_same(whole[index], call(stack[index]))
    with pytest.raises(IndexError):
        whole[7]
    with pytest.raises(TypeError, match="one drop"):
        len(whole[0])


def test_slices_keep_their_errors_and_their_samples(stack):
    targets = np.repeat(np.where(np.arange(7) == 5, 1e3, 1e-3)[:, None], 5, -1)
    marked = cf.optimize(stack, "least_power", targets=targets, errors="mark")
    assert [error.index for error in marked[4:].errors] == [(1,)]
    assert marked[~marked.failed].errors == []
    beams = cf.Beams.of(stack, 3e11, "local_mmse", samples=16)
    assert_same(cf.optimize(beams[3:]), cf.optimize(beams)[3:])
    assert_same(pickle.loads(pickle.dumps(beams)).equal_powers(), beams.equal_powers())


def test_drops_of_unequal_size_are_one_call():
    nets = [cf.Scenario(6 + k, k).realize(1, 0) for k in (2, 5, 3, 4)]
    cells, finished = np.empty((1, 4), object), []
    for place, net in enumerate(nets):
        cells[0, place] = net
    for net, best in zip(nets, cf.maxmin(cells, progress=finished.append), strict=True):
        assert_same(best, cf.maxmin(net))
    assert sum(finished) == 4
    floors = [np.full(net.users, 1e-3) for net in nets]
    found = cf.optimize(
        [cf.Beams.of(net, 3e11) for net in nets], objective="sum_rate", floors=floors
    )
    assert_same(
        found[1], cf.optimize(cf.Beams.of(nets[1], 3e11), objective="sum_rate", floors=1e-3)
    )
    with pytest.raises(cf.Infeasible, match="item 2 of the list"):
        cf.optimize(nets, "least_power", targets=[1e-3, 1e-3, 1e3, 1e-3])
    marked = cf.optimize(nets, "least_power", targets=[1e-3, 1e-3, 1e3, 1e-3], errors="mark")
    assert [bool(result.failed) for result in marked] == [False, False, True, False]
    with pytest.raises(cf.Error, match="one for each"):
        cf.evaluate(nets, np.ones(4))


@pytest.mark.parametrize(
    "call", [*CALLS, lambda net: cf.optimize(net, "least_power", targets=1.0, errors="mark")]
)
def test_results_go_through_files_without_pickle(stack, call, tmp_path):
    for result in [call(stack), call(stack[0])]:
        arrays = result.to_dict()
        np.savez(tmp_path / "result.npz", **arrays)
        savemat(tmp_path / "result.mat", arrays)
        plain, matlab = np.load(tmp_path / "result.npz"), loadmat(tmp_path / "result.mat")
        for name, array in arrays.items():
            assert_array_equal(plain[name], array)
            assert name in ("errors", "combiner") or np.array_equal(
                matlab[name].ravel(), array.ravel(), True
            )
        assert_array_equal(plain["min_rate"], result.min_rate)


def on_linux(code):
    if sys.platform != "linux":
        pytest.skip("the limits on memory are those of Linux")
    start = "import resource, numpy as np, cellfree as cf\n"
    done = subprocess.run([sys.executable, "-c", start + code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_one_stack_is_held():
    code = """
def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
before = peak()
net = cf.Scenario(100, 40, pilot_length=20, serving_strongest=9).realize(1, range(6000))
other = net.replace(data_snr=1e11).replace(serving=net.serving)
assert np.shares_memory(other[:10].gains, net.gains)
print((peak() - before) / net.gains.nbytes)
"""
    assert float(on_linux(code)) < 1.3


@pytest.mark.parametrize(
    "work",
    [
        "cf.maxmin(net)",
        "cf.optimize(cf.Beams.of(net, 3e11))",
        "cf.Scenario(10_000, 2000).realize(1, 0)",
    ],
)
def test_a_failed_allocation_is_a_memory_error(work):
    code = f"""
net = cf.Uplink(np.full((10_000, 2000), 1e-9), pilot_snr=1e11, data_snr=1e11)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 250_000_000,) * 2)
try:
    {work}
except MemoryError:
    print("refused")
"""
    assert on_linux(code) == "refused\n"


def test_help_is_short():
    for name in cf.__all__:
        text = pydoc.render_doc(getattr(cf, name))
        assert "_SupportsArray" not in text and "_NestedSequence" not in text, name
    assert len(str(inspect.signature(cf.maxmin))) < 200
