"""Shapes and types that people bring: each is accepted, or gets its cause and its cure."""

import ml_dtypes
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cellfree as cf

GAINS = np.array([[4, 1], [1, 2], [0.5, 0.125]])
BY_AP = np.array([[[1, x], [np.conj(x), 1]] for x in [0.5j, 0.9, -0.2]])


def uplink(gains=GAINS, **changes):
    return cf.Uplink(gains, **{"pilot_snr": 1, "data_snr": 1, "antennas": 2} | changes)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (BY_AP[0], BY_AP[0]),
        (BY_AP, BY_AP[:, None]),
        *[(x, x) for x in [BY_AP[:, None], BY_AP[None, :2]]],
    ],
)
def test_a_correlation_is_broadcast(given, meant):
    def sinr(correlation):
        return cf.local(uplink(), "maximum_ratio", correlation=correlation).sinr

    assert_array_equal(sinr(given), sinr(np.broadcast_to(meant, (3, 2, 2, 2)).copy()))


def test_a_correlation_in_doubt():
    with pytest.raises(cf.Error, match=r"x\[:, None\] for each AP"):
        cf.local(uplink(GAINS[:2]), correlation=BY_AP[:2])
    with pytest.raises(cf.Error, match="antennas=2"):
        cf.local(uplink(antennas=1), correlation=np.broadcast_to(BY_AP[0], (3, 2, 2, 2)))


def test_bfloat16_and_a_vector_of_central_amplitudes():
    assert_array_equal(uplink(GAINS.astype(ml_dtypes.bfloat16)).gains, GAINS)
    beams = cf.Beams.central([1, 2], np.ones((2, 2)), np.eye(2), snr=1)
    assert_array_equal(beams.evaluate([0.5, 1]).sinr, beams.evaluate([[0.5, 1]]).sinr)


def test_a_trace_and_a_tracer_get_their_cures():
    class TracerArrayConversionError(TypeError):
        """As JAX names it."""

    class Tracer:
        def __array__(self, *_, **__):
            raise TracerArrayConversionError

    for gains, cure in [(GAINS + 0j, "x.real for a trace"), (Tracer(), "outside jit")]:
        with pytest.raises(cf.Error, match=cure):
            uplink(gains)
