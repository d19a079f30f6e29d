"""Labelled arrays are read by the names of their axes, and aligned by their labels."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import cellfree as cf

GAINS = np.array([[4, 1], [1, 2], [0.5, 0.1]])
FRAME = pd.DataFrame(GAINS, index=["x", "y", "z"], columns=["a", "b"])
POWERS = pd.Series({"a": 0.3, "b": 1.0})
CAPS = pd.Series({"x": 1.0, "y": 0.1, "z": 3.0})


def uplink(gains=FRAME, **changes):
    return cf.Uplink(gains, **{"pilot_snr": 1, "data_snr": 1} | changes)


PLAIN = cf.evaluate(uplink(GAINS), [0.3, 1]).sinr


@pytest.mark.parametrize(
    "gains",
    [
        FRAME,
        GAINS,
        xr.DataArray(GAINS),
        xr.DataArray(GAINS[None], dims=("drop", "ap", "user"), coords={"user": ["a", "b"]}),
        xr.DataArray(GAINS.T, dims=("user", "ap")),
        xr.DataArray(GAINS[..., None], dims=("APs", "UEs", "setup")),
        FRAME.T.rename_axis(index="user_id"),
    ],
)
def test_axes_are_read_by_name(gains):
    assert_array_equal(cf.evaluate(uplink(gains), POWERS).sinr.ravel(), PLAIN)


@pytest.mark.parametrize(
    "call",
    [
        lambda turn: cf.evaluate(uplink(), turn(POWERS)),
        lambda turn: cf.evaluate(
            pickle.loads(pickle.dumps(uplink())).replace(antennas=2), turn(POWERS)
        ),
        lambda turn: cf.evaluate(uplink(GAINS), turn(pd.Series([0.3, 1]))),
        lambda turn: cf.maxmin(uplink(priorities=turn(POWERS))),
        lambda turn: cf.maxmin(uplink(serving=turn(FRAME > 0.7))),
        lambda turn: cf.maxmin(uplink(max_power=turn(POWERS).rename_axis("user").to_xarray())),
        lambda turn: cf.optimize(cf.Beams.of(uplink(), 1, max_power=turn(CAPS))),
        lambda turn: cf.optimize(
            cf.Beams.of(uplink(), 1), objective="least_power", targets=turn(POWERS) / 100
        ),
        lambda turn: cf.optimize(cf.Problem(turn(FRAME[:2].set_axis(["a", "b"])), 1)),
    ],
)
def test_entries_are_aligned_by_label(call):
    assert_array_equal(call(lambda x: x[::-1]).sinr, call(lambda x: x).sinr)


def test_the_gains_set_the_order():
    assert_array_equal(cf.evaluate(uplink(FRAME[["b", "a"]]), POWERS).sinr, PLAIN[::-1])


def test_a_name_settles_what_a_shape_leaves_open():
    net = uplink(np.stack([GAINS] * 2))
    of_users, of_drops = (xr.DataArray([0.3, 1], dims=name) for name in ("user", "drop"))
    assert_array_equal(cf.evaluate(net, of_users).powers, [[0.3, 1], [0.3, 1]])
    assert_array_equal(cf.evaluate(net, of_drops).powers, [[0.3, 0.3], [1, 1]])


@pytest.mark.parametrize(
    ("call", "part"),
    [
        (lambda: cf.evaluate(uplink(), POWERS.rename({"b": "c"})), "labels its users .* gains"),
        (lambda: cf.evaluate(uplink(), POWERS.rename({"b": "a"})), "labels its users"),
        (lambda: uplink(FRAME[:2], serving=FRAME[:2].T > 0), "labels its"),
        (lambda: uplink(xr.DataArray(GAINS, dims=("site", "user"))), "'site'.*known names.* ap,"),
        (lambda: cf.evaluate(uplink(), xr.DataArray([1, 1], dims="ap")), "axis named 'ap'"),
    ],
)
def test_other_labels_and_unknown_names_are_refused(call, part):
    with pytest.raises(cf.Error, match=part):
        call()
