"""Arrays are read by position. Labels that contradict it, and sweeps that resample, are told."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import cellfree as cf

pytestmark = pytest.mark.filterwarnings("error")

GAINS = np.array([[4, 1], [1, 2], [0.5, 0.1]])
FRAME = pd.DataFrame(GAINS, index=["x", "y", "z"], columns=["a", "b"])
POWERS = pd.Series({"a": 0.3, "b": 1.0})


def uplink(gains=FRAME, **changes):
    return cf.Uplink(gains, **{"pilot_snr": 1, "data_snr": 1} | changes)


def test_labels_that_agree_are_silent():
    stack = xr.DataArray(GAINS[None], dims=("drop", "ap", "user"), coords={"user": ["a", "b"]})
    plain = cf.evaluate(uplink(GAINS), [0.3, 1]).sinr
    for gains in [FRAME, stack, GAINS, pd.DataFrame(GAINS), xr.DataArray(GAINS)]:
        assert_array_equal(cf.evaluate(uplink(gains), POWERS).sinr.ravel(), plain)
    cf.evaluate(uplink().replace(gains=FRAME[["b", "a"]]), POWERS[::-1])
    cf.evaluate(uplink(pd.DataFrame(GAINS)[[1, 0]]), pd.Series([1, 0.3], index=[1, 0]))
    cf.evaluate(uplink(np.stack([GAINS] * 3)), xr.DataArray(np.ones((3, 1)), dims=("drop", "x")))


@pytest.mark.parametrize(
    "call",
    [
        lambda: uplink(xr.DataArray(GAINS, dims=("user", "ap"))),
        lambda: uplink(xr.DataArray(GAINS[..., None], dims=("APs", "UEs", "setup"))),
        lambda: uplink(FRAME.rename_axis(index="user_id")),
        lambda: cf.evaluate(uplink(), xr.DataArray([1, 1], dims="drop")),
    ],
)
def test_axes_in_another_order(call):
    with pytest.warns(cf.ShapeWarning, match="has the axes .* by position"):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: cf.evaluate(uplink(), POWERS[::-1]),
        lambda: cf.evaluate(pickle.loads(pickle.dumps(uplink())).replace(antennas=2), POWERS[::-1]),
        lambda: cf.evaluate(uplink(GAINS), pd.Series([1, 0.3]).sort_values()),
        lambda: uplink(priorities=POWERS[::-1]),
        lambda: uplink(pilots=pd.Series({"b": 0, "a": 1}), pilot_length=2),
        lambda: uplink(FRAME[:2], serving=FRAME[:2].T > 0),
        lambda: cf.downlink(uplink(), 1, max_power=pd.Series(1.0, index=["z", "y", "x"])),
        lambda: cf.downlink(uplink(), 1, floors=POWERS[::-1] / 100),
        lambda: cf.Problem(pd.DataFrame(np.eye(2), index=["a", "b"], columns=["b", "a"]), 1),
    ],
)
def test_labels_in_another_order(call):
    with pytest.warns(cf.ShapeWarning, match="labels its .* by position"):
        call()


def test_a_sweep_of_one_network_names_drops():
    snr = np.array([1, 1.0])
    for call in [
        lambda **x: cf.optimize_downlink(cf.Beams.of(uplink(), snr, "local_mmse", samples=9, **x)),
        lambda **x: cf.central(uplink(data_snr=snr), samples=9, **x),
    ]:
        with pytest.warns(cf.SamplingWarning, match="drops=0"):
            assert np.ptp(call().min_rate) > 0
        assert np.ptp(call(drops=0).min_rate) == 0
    cf.local(uplink(data_snr=snr), "maximum_ratio")
    cf.local(uplink(np.stack([GAINS] * 2), data_snr=snr), samples=9)
