"""Messages name a Python argument and a Python cure, also for what MATLAB's files give."""

import pickle
import re

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cellfree as cf

SCENARIO = cf.Scenario(6, 4, pilot_length=3, antennas=2)
NET = SCENARIO.realize(1, range(5))
MATRICES = SCENARIO.local_scattering(1, range(5))
MATLAB = MATRICES.transpose(3, 4, 1, 2, 0)


def cell(parts):
    array = np.empty((1, len(parts)), dtype=object)
    array[0, :] = list(parts)
    return array


def records(z):
    return np.rec.fromarrays([z.real, z.imag], names="real,imag")


@pytest.mark.parametrize(
    "read, given, cure, right",
    [
        (lambda x: NET.replace(gains=x), cell(NET.gains), "np.stack(x.ravel())", NET.gains),
        (lambda x: NET.replace(gains=x), NET.gains.astype(object), "x.astype(float)", NET.gains),
        (lambda x: NET.replace(priorities=x), np.ones((4, 5)), "x.T", np.ones((5, 4))),
        (
            lambda x: NET.replace(serving=x),
            np.ones((6, 4, 5)),
            "np.moveaxis(x, -1, 0)",
            np.ones((5, 6, 4)),
        ),
        (
            lambda x: NET.replace(serving=x),
            np.ones((5, 4, 6)),
            "x.swapaxes(-2, -1)",
            np.ones((5, 6, 4)),
        ),
        (lambda x: cf.local(NET, correlation=x), MATLAB, "x.transpose(4, 2, 3, 0, 1)", MATRICES),
        (
            lambda x: cf.local(NET, correlation=x),
            MATLAB.T,
            "x.swapaxes(-4, -3).swapaxes(-2, -1)",
            MATRICES,
        ),
        (
            lambda x: cf.local(NET, correlation=x),
            records(MATLAB.T),
            '(x["real"] + 1j * x["imag"]).T',
            MATLAB,
        ),
    ],
)
def test_the_cure_for_a_matlab_array_works(read, given, cure, right):
    with pytest.raises(cf.Error, match=re.escape(cure)):
        read(given)
    assert_array_equal(eval(cure, {"np": np, "x": given}), right)


def test_datasets_of_a_v73_file(tmp_path):
    with h5py.File(tmp_path / "gains.mat", "w") as file:
        file["beta"] = np.moveaxis(NET.gains, 0, -1).T
        file["beta"].attrs["MATLAB_class"] = b"double"
        file["cell"] = np.array([[file["beta"].ref]], dtype=h5py.ref_dtype)
        snrs = {"pilot_snr": 1e11, "data_snr": 1e11}
        with pytest.raises(cf.Error, match="v7.3"):
            cf.Uplink(file["beta"], **snrs)
        with pytest.raises(cf.Error, match=re.escape("gains.swapaxes(-1, -2)")):
            cf.Uplink(file["beta"][()], NET.pilots, pilot_length=3, **snrs)
        with pytest.raises(cf.Error, match="v7.3 cell array"):
            cf.Uplink(file["cell"], **snrs)


@pytest.mark.parametrize(
    "call, text",
    [
        (lambda: cf.maxmin(NET.replace(gains=10 * np.log10(NET.gains))), "10 ** (gains / 10)"),
        (lambda: cf.maxmin(NET.replace(gains=1 / NET.gains)), "10 ** (-gains / 10)"),
        (lambda: cf.maxmin(NET.replace(data_snr=1)), "10 ** 11.2"),
        (lambda: cf.maxmin(NET.replace(data_snr=1e22)), "such as 100.0 for"),
        (lambda: cf.maxmin(NET.replace(pilot_snr=[1, -1, 1, 1])), "pilot_snr[1] is -1"),
        (lambda: cf.maxmin(NET.replace(pilots=[1, 2, 3, 1])), "pilots[2] is 3"),
        (lambda: cf.maxmin(NET.replace(pilot_sequences=np.ones((3, 4)))), "pilot_sequences[:, 0]"),
        (
            lambda: cf.local(NET.replace(pilot_sequences=np.fft.fft(np.eye(4))[:3] / 3**0.5)),
            "pass pilot indices",
        ),
        (
            lambda: cf.local(NET, correlation=np.full((6, 4, 2, 2), np.nan)),
            "correlation[0, 0, 0, 0]",
        ),
        (lambda: cf.Scenario(6, 4, side=-1).realize(1, 0), "side is -1, but it must be positive"),
        (lambda: cf.Scenario(6, 4, serving_strongest=0).realize(1, 0), "serving_strongest is 0"),
        (lambda: cf.Scenario(6, 4, serving_gain_share=2).realize(1, 0), "serving_gain_share is 2"),
        (lambda: SCENARIO.local_scattering(1, 0, azimuth_spread=-1), "azimuth_spread is -1"),
    ],
)
def test_the_crates_messages_are_in_pythons_terms(call, text):
    with pytest.raises(cf.Error, match=re.escape(text)) as caught:
        call()
    assert not re.search(r"::|column \d|in dB\?.*side", str(caught.value))


def test_marks_are_kept_by_calls_that_return_no_design():
    gains = NET.gains.copy()
    gains[2, 3, 1] = -1
    too_loud = cf.Scenario(6, 4, data_snr=1e90).realize(1, range(2), errors="mark")
    for found, failed, text in [
        (
            cf.greedy_pilots(NET.replace(gains=gains), errors="mark"),
            [2],
            "gains[3, 1] is -1",
        ),
        (too_loud, [0, 1], "overflow"),
        (SCENARIO.local_scattering(1, range(2), spacing=9, errors="mark"), [0, 1], "spacing is 9"),
    ]:
        for copy in [found, pickle.loads(pickle.dumps(found))]:
            assert_array_equal(np.flatnonzero(copy.failed), failed)
            assert [error.index for error in copy.errors] == [(i,) for i in failed]
            assert text in str(copy.errors[0])
