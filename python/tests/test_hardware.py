"""Imperfect hardware, against the crate's reference values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import j0
from test_reference import read, uplink

import cellfree as cf

MIXED = cf.Hardware(ap_quality=0.95, user_quality=0.99, adc_bits=4, aging=0.9)


@pytest.mark.parametrize("row", read("more/hardware"))
def test_the_reference_cases_are_met(row):
    net, hardware = uplink(read(row["case"])), cf.Hardware(**row["hardware"])
    best = cf.local(net, "maximum_ratio", hardware=hardware)
    assert_allclose(best.bounds, row["optimal_level"], rtol=1e-8)
    statistics = cf.Statistics.of(net, "maximum_ratio", hardware=hardware)
    assert_allclose(cf.optimize(statistics).value, row["optimal_level"], rtol=1e-8)
    uniform = cf.evaluate(statistics, net.max_power, "uniform")
    assert_allclose(uniform.sinr, row["uniform_sinr"], rtol=1e-10)
    again = cf.evaluate_local(net, best, hardware=hardware)
    assert_allclose(again.sinr, best.sinr, rtol=1e-10)
    if "downlink_sinr" in row:
        beams = cf.Beams.of(net, 2 * net.data_snr, hardware=hardware)
        assert_allclose(beams.equal_powers().sinr, row["downlink_sinr"], rtol=1e-10)


def test_ideal_hardware_changes_nothing(stack):
    ideal = cf.local(stack, "maximum_ratio", hardware=cf.Hardware())
    assert_allclose(ideal.value, cf.maxmin(stack).value, rtol=1e-8)
    beams = [cf.Beams.of(stack, 3e11, hardware=x) for x in [None, cf.Hardware()]]
    assert_allclose(*(cf.optimize(x).value for x in beams), rtol=1e-8)


def test_hardware_may_differ_between_drops_and_is_kept_by_a_slice(stack):
    bits = np.arange(1, 8)
    statistics = cf.Statistics.of(
        stack, "maximum_ratio", hardware=cf.Hardware(adc_bits=bits[:, None])
    )
    values = cf.optimize(statistics).value
    for drop in [0, 6]:
        one = cf.local(stack[drop], "maximum_ratio", hardware=cf.Hardware(adc_bits=bits[drop]))
        assert_allclose([values[drop], cf.optimize(statistics[drop]).value], one.value, rtol=1e-8)


def test_the_hardware_of_a_user_that_is_not_active_is_left_out(stack):
    net, active, aging = stack[0], np.array([1, 0, 1, 1, 0], bool), np.linspace(0.5, 0.9, 5)
    masked = cf.local(
        net.replace(active=active), "maximum_ratio", hardware=cf.Hardware(aging=aging)
    )
    snrs = {"pilot_snr": net.pilot_snr[0], "data_snr": net.data_snr}
    fewer = cf.Uplink(net.gains[:, active], net.pilots[active], pilot_length=3, **snrs)
    right = cf.local(fewer, "maximum_ratio", hardware=cf.Hardware(aging=aging[active]))
    assert_allclose(masked.sinr[active], right.sinr, rtol=1e-10)


def test_a_search_has_the_value_of_its_network_with_the_hardware(stack):
    found = cf.search(stack[0], "links", users_per_ap=2, hardware=MIXED)
    assert_allclose(found.value, cf.local(found.net, "maximum_ratio", hardware=MIXED).value, 1e-8)
    found = cf.search(stack[0], "pilots", downlink_snr=3e11, hardware=MIXED)
    assert_allclose(found.value, cf.optimize(cf.Beams.of(found.net, 3e11, hardware=MIXED)).value)


def test_what_the_model_lacks_is_refused_by_name(stack):
    net, book = stack[0], cf.Scenario(6, 3, setting="textbook").realize(1, 0)
    for work, name in [
        (lambda: cf.local(net, "local_mmse", hardware=MIXED), "maximum"),
        (lambda: cf.local(book, "maximum_ratio", hardware=MIXED), "correlat"),
        (lambda: cf.Beams.of(book, 3e11, hardware=MIXED), "correlat"),
        (lambda: cf.Beams.of(net, 3e11, hardware=cf.Hardware(raw_bits=3)), "raw_bits"),
        (lambda: cf.Beams.of(net, 3e11, hardware=cf.Hardware(combined_bits=3)), "combined_bits"),
        (lambda: cf.local(net, "maximum_ratio", hardware=cf.Hardware(adc_bits=2.5)), "2.5"),
        (lambda: cf.local(net, "maximum_ratio", hardware=cf.Hardware(aging=[1, 1])), "aging"),
    ]:
        with pytest.raises(cf.Error, match=name):
            work()


def test_the_helpers_give_the_textbook_numbers(stack):
    assert_allclose(cf.uniform_quantizer([1, 2]).step, [1.59577, 0.995687], rtol=1e-5)
    speeds = np.array([0, 3, 30])
    assert_allclose(cf.jakes(speeds, 2e9, 1e-3), j0(2 * np.pi * speeds * 2e6 / 299792458))
    assert_allclose(cf.snr_from_power(0.1, 20e6, 9), stack.data_snr, rtol=1e-12)
    load = cf.fronthaul_load(stack, cf.Hardware(combined_bits=3), 200, 1e-3)
    assert_array_equal(load, np.full((7, 12), 2 * 3 * 197 * 5 * 1000))
