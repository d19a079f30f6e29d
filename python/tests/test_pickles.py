"""Pickles are stored data. The files in `stored` never change: every release must open them."""

import dataclasses
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf


def one_of_each():
    scenario = cf.Scenario(5, 3, pilot_length=2, serving_strongest=4)
    net = scenario.realize(1, range(2))
    sequences = net.replace(pilots=np.eye(2, dtype=complex)[:, [0, 1, 1]])
    return {
        "scenario": scenario,
        "uplink": net,
        "sequences": sequences,
        "maxmin": cf.maxmin(net),
        "evaluate": cf.evaluate(net, 0.5),
        "infeasible": cf.least_powers(net, [[0.01], [100]], errors="mark"),
        "downlink": cf.downlink(net, 3e11, non_negative=True),
        "evaluate_downlink": cf.evaluate_downlink(net, 3e11, 0.5 * net.serving),
        "local": cf.local(net, samples=100),
        "evaluate_local": cf.evaluate_local(net, 0.5, samples=100),
        "evaluate_central": cf.evaluate_central(net, 0.5, samples=100),
    }


def test_the_first_pickles_open_whole():
    old, new = (
        pickle.loads((Path(__file__).parent / "stored" / "v1.pickle").read_bytes()),
        one_of_each(),
    )
    assert old.pop("scenario") == new.pop("scenario")
    for name in ["uplink", "sequences"]:
        net = old.pop(name)
        assert repr(net) == repr(new[name]) and not net.gains.flags.writeable
        assert_allclose(cf.maxmin(net.replace(antennas=1)).sinr, cf.maxmin(new[name]).sinr)
    assert old["infeasible"].errors[0].factor == pytest.approx(new["infeasible"].errors[0].factor)
    for name, result in old.items():
        assert (
            type(result) is type(new[name])
            and repr(result).split(";")[0] == repr(new[name]).split(";")[0]
        )
        for field in dataclasses.fields(result):
            found = getattr(result, field.name)
            if field.name != "errors" and found is not None:
                # The downlink's optimal amplitudes are as exact as the root of its gap.
                assert_allclose(found, getattr(new[name], field.name), rtol=1e-3, atol=1e-4)


def test_new_pickles_name_public_paths_only():
    stored = pickle.dumps(one_of_each())
    words = {word for _, word, _ in pickletools.genops(stored) if isinstance(word, str)}
    assert {word for word in words if word.startswith("cellfree")} == {"cellfree"}


def test_an_unpickled_uplink_is_frozen_and_compact():
    gains = np.broadcast_to(np.arange(1.0, 13).reshape(4, 3), (100_000, 4, 3))
    stored = pickle.dumps(cf.Uplink(gains, pilot_snr=1, data_snr=np.broadcast_to(2, 100_000)))
    net = pickle.loads(stored)
    assert len(stored) < 2000 and net.gains.strides[0] == 0
    assert_array_equal(net.gains, gains)
    with pytest.raises(ValueError, match="read-only"):
        net.gains[0, 0, 0] = 1
