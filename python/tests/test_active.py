"""Users that are not active, and APs that sleep: each is the smaller network without them."""

import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf

SCENARIO = cf.Scenario(8, 5, pilot_length=2, antennas=2, side=300)
NET, SNR = SCENARIO.realize(1, 0), 3e11
ACTIVE = np.array([True, False, True, True, False])
SAMPLED = {"samples": 40, "drops": 3}


def own_beams(net, precoder):
    moments = cf.Beams.of(net, SNR, precoder, **SAMPLED).to_dict()
    return cf.Beams.central(**moments) if "shares" in moments else cf.Beams.local(**moments)


CALLS = [
    cf.maxmin,
    cf.baseline,
    lambda net: cf.optimize(net, "sum_rate", floors=0.1),
    lambda net: cf.optimize(net, "least_power", targets=0.1),
    lambda net: cf.evaluate(net, 0.5),
    lambda net: cf.local(net, **SAMPLED),
    lambda net: cf.central(net, **SAMPLED),
    lambda net: cf.optimize(
        cf.Beams.of(net, SNR), objective="proportional_fair", non_negative=True
    ),
    lambda net: cf.Beams.of(net, SNR, "central_mmse", **SAMPLED).fractional_powers(-0.5),
    lambda net: cf.optimize(own_beams(net, "local_mmse")),
    lambda net: cf.optimize(own_beams(net, "central_mmse")),
    lambda net: cf.optimize(
        cf.Statistics(**cf.Statistics.of(net, "local_mmse", **SAMPLED).to_dict())
    ),
    lambda net: cf.optimize(cf.Problem.of(net), "product"),
]


@pytest.mark.parametrize("call", CALLS)
def test_the_others_send_nothing(call):
    gains = np.where(ACTIVE, NET.gains, [1, 0, 1, 1, np.nan])
    found = call(NET.replace(gains=gains, active=ACTIVE, priorities=1.0 * ACTIVE))
    few = {"gains": NET.gains[:, ACTIVE], "pilots": NET.pilots[ACTIVE], "pilot_length": 2}
    right = call(cf.Uplink(**few, pilot_snr=NET.data_snr, data_snr=NET.data_snr, antennas=2))
    assert pickle.loads(pickle.dumps(found)).min_rate == right.min_rate > 0
    for name in ["rates", "powers", "receivers", "weights", "amplitudes", "eta"]:
        if getattr(right, name, None) is not None:
            assert_array_equal(getattr(found, name)[..., ACTIVE], getattr(right, name))
            assert not getattr(found, name)[..., ~ACTIVE].any()


def test_each_drop_has_its_own_users():
    masks = np.array([ACTIVE, ~ACTIVE, [True] * 5, [False] * 5])
    found = cf.maxmin(NET.replace(active=masks), errors="mark")
    assert_array_equal(found.failed, [0, 0, 0, 1])
    alone = [cf.maxmin(NET.replace(active=mask)).min_rate for mask in masks[:3]]
    assert_array_equal(found.min_rate, [*alone, np.nan])
    assert found[1].min_rate == alone[1] and found.errors[0].argument == "active"


@pytest.mark.parametrize("name", ["gains", "max_power", "priorities"])
def test_a_refusal_names_active(name):
    with pytest.raises(cf.Error, match=re.escape("active=")) as caught:
        cf.maxmin(NET.replace(**{name: getattr(NET, name) * [1, 1, 1, 0, 1]}, active=ACTIVE))
    assert (caught.value.argument, caught.value.entry) == (name, (3,))


def test_a_fault_is_data():
    gains = np.stack([NET.gains] * 3)
    gains[1, 6, 3] = -2
    error = cf.maxmin(NET.replace(gains=gains, active=ACTIVE), errors="mark").errors[0]
    for copy in [error, pickle.loads(pickle.dumps(error))]:
        assert (copy.index, copy.argument, copy.entry, copy.value) == ((1,), "gains", (6, 3), -2)


@pytest.mark.parametrize("objective", ["max_min", "sum_rate", "proportional_fair"])
@pytest.mark.parametrize("precoder", ["conjugate", "local_mmse", "central_mmse"])
def test_an_ap_with_a_cap_of_0_sleeps(precoder, objective):
    caps = np.array([1, 0, 2, 1, 0, 0, 1, 1])
    sampled = SAMPLED if "mmse" in precoder else {}
    beams = cf.Beams.of(NET, SNR, precoder, max_power=caps, **sampled)
    awake = NET.replace(serving=np.repeat(caps[:, None] > 0, 5, 1))
    right = cf.Beams.of(awake, SNR, precoder, max_power=np.maximum(caps, 1), **sampled)
    found = cf.optimize(beams, objective)
    assert_allclose(found.value, cf.optimize(right, objective).value, rtol=1e-8)
    for design in [found, beams.equal_powers(), beams.fractional_powers(0.5)]:
        assert not design.ap_powers[caps == 0].any() and design.min_rate >= 0
    with pytest.raises(cf.Error, match="max_power leaves user 0 unserved"):
        cf.optimize(cf.Beams.of(NET, SNR, precoder, max_power=0, **sampled))
