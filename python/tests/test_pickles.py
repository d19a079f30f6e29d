"""Pickles are stored data. The files in `stored` never change: every release must open them."""

import dataclasses
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf

STORED = Path(__file__).parent / "stored"


def one_of_each():
    scenario = cf.Scenario(5, 3, pilot_length=2, serving_strongest=4)
    net = scenario.realize(1, range(2))
    sequences = net.replace(pilot_sequences=np.eye(2)[:, [0, 1, 1]])
    return {
        "scenario": scenario,
        "uplink": net,
        "sequences": sequences,
        "maxmin": cf.maxmin(net),
        "evaluate": cf.evaluate(net, 0.5),
        "infeasible": cf.optimize(net, "least_power", targets=[[0.01], [100]], errors="mark"),
        "downlink": cf.optimize(cf.Beams.of(net, 3e11), non_negative=True),
        "evaluate_downlink": cf.evaluate(cf.Beams.of(net, 3e11), 0.5 * net.serving),
        "local": cf.local(net, samples=100),
        "evaluate_local": cf.evaluate_local(net, 0.5, samples=100, seed=0),
        "evaluate_central": cf.evaluate_central(net, 0.5, samples=100, seed=0),
    }


def uses(x):
    """What each call that takes an object gives for it."""
    if isinstance(x, cf.Scenario):
        drawn = [x.realize(1, 2).gains, x.layout(1, 2).ap_positions]
        return [*drawn, x.local_scattering(1, 2), len(repr(x)) > 0, x in {x}]
    if isinstance(x, cf.Uplink):
        changed = x.replace(priorities=2.0)
        sampled = cf.local(
            x, samples=50, drops=np.arange(np.prod(x.shape, dtype=int)).reshape(x.shape)
        )
        solved = [cf.maxmin(x), cf.baseline(changed), sampled, cf.optimize(cf.Beams.of(x, 3e11))]
        return [best.sinr for best in solved] + [x.to_dict()["gains"]]
    if isinstance(x, cf.Beams):
        equal = x.equal_powers()
        errors = [] if equal.rate_errors is None else [equal.rate_errors]
        return [cf.optimize(x).value, x.evaluate(equal.amplitudes).sinr, *errors]
    if isinstance(x, cf.Channels):
        return [(best := cf.optimize(x)).sinr, x.precode(best).sinr, x.maximum_ratio().sinr]
    if isinstance(x, cf.Statistics | cf.Problem):
        return [cf.optimize(x).sinr, x.evaluate(0.5).sinr, getattr(x.evaluate(1), "rate_errors", 0)]
    net = cf.Scenario(5, 3, pilot_length=2, serving_strongest=4).realize(1, range(2))
    if isinstance(x, cf.Consumption):
        return [cf.optimize(cf.Beams.of(net, 3e11), consumption=x).bits_per_joule]
    if isinstance(x, cf.Hardware):
        return [cf.local(net, "maximum_ratio", hardware=x).sinr, len(repr(x)) > 0]
    if isinstance(x, cf.Quantizer):
        return list(x)
    if type(x).__name__ == "LineOfSight":
        return [cf.local(net, "maximum_ratio", line_of_sight=x).sinr]
    if type(x).__name__ == "Found":
        return [cf.maxmin(x.net).sinr, x.to_dict()["value"], len(repr(x)) > 0]
    if isinstance(x, cf.Layout):
        return [x.to_dict()["ap_positions"], len(repr(x)) > 0]
    if isinstance(x, cf.Marked):
        return [np.asarray(x), x.failed]
    if isinstance(x, cf.Error):
        return [len(str(x)), x.index]
    found = [x.min_rate, x.to_dict()["sinr"], len(repr(x)) > 0]
    if x.__dict__.get("prices") is not None and np.shape(x.amplitudes) == net.gains.shape:
        # A start needs the dual powers, which the first results did not have.
        start = {} if getattr(x, "dual_powers", None) is None else {"start": x}
        found.append(cf.optimize(cf.Beams.of(net, 3e11), **start).value)
    return found


@pytest.mark.parametrize("path", sorted(STORED.glob("*.pickle")), ids=lambda path: path.stem)
def test_every_stored_object_works(path):
    objects = pickle.loads(path.read_bytes())
    objects.pop("defaults", None)
    # The first file does not say what its objects gave, so new ones of the same kind stand in.
    expected = objects.pop("uses", None) or {x: uses(y) for x, y in one_of_each().items()}
    assert objects.keys() == expected.keys()
    for name, stored in objects.items():
        for x in [stored, pickle.loads(pickle.dumps(stored))]:
            for found, right in zip(uses(x), expected[name], strict=True):
                assert_allclose(found, right, rtol=1e-4, err_msg=name)
        if getattr(stored, "_stack", ()):
            assert type(stored[1]) is type(stored) and repr(stored[:1]) and stored[0].to_dict()


def test_what_went_by_an_old_default_gives_the_numbers_that_it_gave():
    objects = pickle.loads((STORED / "0.1.4-defaults.pickle").read_bytes())
    net = cf.Scenario(5, 3, pilot_length=2, serving_strongest=4).realize(1, range(2))
    gave = {name: right for name, right in objects["defaults"].items() if right}
    assert len(gave) == 8
    for name, right in gave.items():
        x = objects[name]
        if isinstance(x, cf.Scenario):
            found = [cf.maxmin(x.realize(1, 2)).sinr]
        elif isinstance(x, cf.Beams):
            found = [x.rotations, x.fractional_powers(0.5).sinr]
        else:
            found = [
                cf.optimize(
                    cf.Beams.of(net, 3e11, max_power=[0, 1, 1, 1, 1]), consumption=x
                ).bits_per_joule
            ]
        for one, other in zip(found, right, strict=True):
            assert_allclose(one, other, rtol=1e-6, err_msg=name)


def test_the_first_pickles_open_whole():
    old, new = pickle.loads((STORED / "v1.pickle").read_bytes()), one_of_each()
    assert old.pop("scenario") == new.pop("scenario")
    for name in ["uplink", "sequences"]:
        net = old.pop(name)
        assert repr(net) == repr(new[name]) and not net.gains.flags.writeable
        assert_allclose(cf.maxmin(net.replace(antennas=1)).sinr, cf.maxmin(new[name]).sinr)
    assert old["infeasible"].errors[0].factor == pytest.approx(new["infeasible"].errors[0].factor)
    for name, result in old.items():
        # The least powers came as a plain design, without a value or bounds.
        assert type(result) is (cf.Design if name == "infeasible" else type(new[name]))
        assert (
            repr(result).split(";")[0].split(":")[1] == repr(new[name]).split(";")[0].split(":")[1]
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
