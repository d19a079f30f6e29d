"""Shapes and types that people bring: each is accepted, or gets its cause and its cure."""

import h5py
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


def test_moments_with_as_many_drops_as_users():
    mean = np.random.default_rng(1).uniform(1, 2, (3, 2, 2, 2))
    with pytest.raises(cf.Error, match="aps=2.* aps=3"):
        cf.Beams.local(mean, mean, snr=1)
    with pytest.raises(cf.Error, match="MATLAB's 2 drops of 3 APs"):
        cf.Statistics(mean, mean, mean[..., 0])
    assert cf.Beams.local(mean, mean, snr=1, aps=2).shape == (3,)
    with pytest.raises(cf.Error, match="moveaxis"):
        cf.Beams.local(mean, mean, snr=1, aps=3)


def test_a_column_with_one_drop_has_one_reading():
    column = np.array([[0.3], [1]])
    assert_array_equal(cf.evaluate(uplink(max_power=column), column).powers, column[:, 0])
    at = np.array([[1 + 2j], [300 + 4j], [5 + 600j]])
    assert_array_equal(cf.Scenario(3, 2, ap_positions=at).layout(1, 0).ap_positions[2], [5, 600])


def test_a_variance_that_rounding_made_negative():
    def sinr(variance):
        moments = np.full((1, 1, 1), 2), np.full((1, 1, 1), variance)
        return [
            cf.optimize(cf.Beams.local(*moments, snr=1)).sinr[0],
            cf.optimize(cf.Beams.central([4], moments[1][0], [[1]], snr=1)).sinr[0],
            cf.optimize(cf.Statistics(*moments, [[1]])).sinr[0],
            cf.optimize(cf.Problem(moments[1][0] / 4, 0.25)).sinr[0],
        ]

    assert sinr(-5e-14) == sinr(np.float32(-5e-7)) == sinr(0.0) == pytest.approx([4] * 4)
    with pytest.raises(cf.Error, match="must not be negative"):
        sinr(-1e-6)


def test_h5py_stores_a_result(tmp_path):
    failing = cf.optimize(
        uplink(np.stack([GAINS] * 3)), "least_power", targets=[[0.1], [99], [0.1]], errors="mark"
    )
    for name, result in {"good": cf.maxmin(uplink()), "bad": failing}.items():
        with h5py.File(tmp_path / name, "w") as file:
            file.update(result.to_dict())
            assert_array_equal(file["rates"], result.rates)
            assert [x.decode() for x in file["errors"]] == [str(x) for x in result.errors]
    assert failing.to_dict()["errors"].shape == (1,)


def test_limits_name_their_cause():
    with pytest.raises(cf.Error, match=r"max_power\[0\] is inf.*for no limit"):
        cf.optimize(cf.Beams.of(uplink(), 1, max_power=np.inf))
    wide = uplink(np.broadcast_to(1.0, (800, 200)))
    with pytest.raises(cf.Error, match="combiners and beams: serve each user by fewer APs"):
        cf.Beams.of(wide, 1, "local_mmse").equal_powers()
    with pytest.raises(cf.Error, match="limit of 500 for central combiners and their beams"):
        cf.Beams.of(uplink(np.ones((2, 501))), 1, "central_mmse").equal_powers()
