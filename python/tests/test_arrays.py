"""Arrays as people hold them give the result of a clean one, and bad ones an error."""

import copy
import io
import itertools
import re

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf

# Small whole numbers, which every dtype holds exactly.
RNG = np.random.default_rng(1)
CLEAN = {
    "gains": RNG.integers(1, 100, (6, 4)).astype(float),
    "pilots": np.array([0.0, 1, 2, 0]),
    "pilot_length": np.array(3.0),
    "pilot_snr": np.array([1.0, 2, 3, 2]),
    "data_snr": np.array(2.0),
    "antennas": np.array(2.0),
    "serving": (np.arange(24).reshape(6, 4) % 5 > 0).astype(float),
    "max_power": np.array([1.0, 2, 1, 3]),
    "priorities": np.array([1.0, 1, 2, 1]),
}
NET = cf.Uplink(**CLEAN)
BEST = cf.maxmin(NET)


def through_matlab(x, **options):
    file = io.BytesIO()
    scipy.io.savemat(file, {"x": x}, **options)
    return scipy.io.loadmat(file)["x"]


def unaligned(x):
    return np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape)


FORMS = {
    "list": lambda x: x.tolist(),
    "fortran": lambda x: np.array(x, order="F"),
    "strided": lambda x: np.stack([x, -x], -1)[..., 0],
    "reversed": lambda x: np.flip(np.flip(x).copy()),
    "unaligned": unaligned,
    "read-only": lambda x: np.broadcast_to(x, x.shape),
    "masked": np.ma.array,
    "loadmat": through_matlab,
    "loadmat columns": lambda x: through_matlab(x, oned_as="column"),
    "sparse": lambda x: scipy.sparse.csc_array(x) if x.ndim == 2 else x,
} | {
    dtype: lambda x, dtype=dtype: x.astype(dtype)
    for dtype in [">f8", "<f4", ">f4", "f2", "longdouble", "i8", ">i4", "u1"]
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_bits(form):
    convert = FORMS[form]
    given = {name: convert(x) for name, x in CLEAN.items()}
    before = copy.deepcopy(given)
    net = cf.Uplink(**given)
    assert net.shape == ()
    best = cf.maxmin(net)
    assert_array_equal(best.powers, BEST.powers)
    assert_array_equal(best.receivers, BEST.receivers)
    for name in given:
        if not scipy.sparse.issparse(given[name]):
            assert_array_equal(given[name], before[name])

    powers, weights, caps = CLEAN["max_power"], CLEAN["serving"] * 2, np.arange(1.0, 7)
    found = cf.evaluate(net, convert(powers), convert(weights))
    assert_array_equal(found.sinr, cf.evaluate(NET, powers, weights).sinr)
    found = cf.optimize(cf.Beams.of(net, convert(np.array(3.0)), max_power=convert(caps)))
    assert_array_equal(
        found.amplitudes, cf.optimize(cf.Beams.of(NET, 3, max_power=caps)).amplitudes
    )


def test_masks_may_be_boolean():
    assert_array_equal(cf.maxmin(NET.replace(serving=CLEAN["serving"] > 0)).sinr, BEST.sinr)


@pytest.mark.parametrize("dtype", [int, float, complex, "c8", ">c16"])
@pytest.mark.parametrize("order", "CF")
def test_sequences_equal_their_indices(dtype, order):
    sequences = np.array(np.eye(3)[:, [0, 1, 2, 0]], dtype=dtype, order=order)
    for length in [3, None]:
        found = cf.maxmin(NET.replace(pilot_sequences=sequences, pilot_length=length))
        assert_allclose(found.sinr, BEST.sinr, rtol=1e-8)


def test_rounded_dft_pilots_equal_their_indices():
    sequences = (np.fft.fft(np.eye(3)) / 3**0.5)[:, [0, 1, 2, 0]].round(6)
    assert_allclose(cf.maxmin(NET.replace(pilot_sequences=sequences)).sinr, BEST.sinr, rtol=1e-5)


def test_the_arguments_are_copied_and_cannot_change():
    gains = CLEAN["gains"].copy()
    net = NET.replace(gains=gains)
    gains[:] = -1
    assert_array_equal(cf.maxmin(net).sinr, BEST.sinr)
    with pytest.raises(ValueError, match="read-only"):
        net.gains[0, 0] = 1
    with pytest.raises(AttributeError, match="replace"):
        net.gains = gains


def changed(name, index, value):
    array = CLEAN[name].copy()
    array[index] = value
    return {name: array}


@pytest.mark.parametrize(
    "change, text",
    [
        (changed("gains", (2, 1), np.nan), "gains[2, 1] is NaN"),
        ({"gains": -CLEAN["gains"]}, "dB"),
        ({"gains": CLEAN["gains"] + 0j}, "gains has dtype complex128"),
        ({"gains": [[1, 2], [3]]}, "gains is not an array"),
        ({"gains": np.ones(4)}, "gains has shape (4,)"),
        ({"gains": np.ma.masked_greater(CLEAN["gains"], 50)}, "masked"),
        ({"gains": np.broadcast_to(1.0, (10**6, 10**6))}, "above the limit"),
        ({"gains": np.ones((5, 6, 4)), "data_snr": [1, 2]}, "data_snr is a stack of shape (2,)"),
        (changed("pilots", 1, 0.5), "pilots[1] is 0.5"),
        (changed("pilots", 1, -1), "pilots[1] is -1"),
        ({"pilots": CLEAN["pilots"] + 1}, "is 3"),
        ({"pilots": [0, 1, 2]}, "pilots has shape (3,)"),
        ({"pilot_length": None}, "pilot_length is required"),
        ({"serving": CLEAN["serving"].T}, "transposed"),
        (changed("serving", (1, 2), 2), "serving[1, 2] is 2"),
        (changed("max_power", 3, 0), "max_power[3] is 0"),
        ({"antennas": 1.5}, "antennas is 1.5"),
        ({"data_snr": "loud"}, "data_snr has dtype"),
        ({"gains": np.ones((4, 6, 4)), "max_power": [[1], [2], [3], [4]]}, "two readings"),
    ],
)
def test_bad_input_is_named(change, text):
    with pytest.raises(cf.Error, match=re.escape(text)):
        cf.maxmin(NET.replace(**change))


def test_matlabs_order_of_matrices_is_named():
    with pytest.raises(cf.Error, match="MATLAB"):
        cf.local(NET, correlation=np.ones((2, 2, 6, 4)))


SHAPES = [
    (),
    (0,),
    (1,),
    (4,),
    (6,),
    (0, 4),
    (4, 0),
    (1, 1),
    (6, 4),
    (4, 6),
    (2, 6, 4),
    (6, 4, 2, 2),
]
VALUES = [0, 1, -1, 0.5, 1e-320, 1e18, 1e308, np.inf, np.nan, 1j]
ODD = [np.full(shape, value) for shape, value in itertools.product(SHAPES, VALUES)]
ODD += [None, "text", b"1", {}, object(), [None], 10**400, 2**64 - 1, np.zeros((1,) * 32)]
SMALL = {"samples": 16}
CALLS = {
    f"Uplink {name}": lambda x, name=name: cf.maxmin(NET.replace(**{name: x})) for name in CLEAN
} | {
    f"Scenario {name}": lambda x, name=name: cf.maxmin(
        cf.Scenario(**{"aps": 3, "users": 2, name: x}).realize(1, 0)
    )
    for name in cf.Scenario.__dataclass_fields__
}
CALLS |= {
    "tolerance": lambda x: cf.maxmin(NET, tolerance=x),
    "threads": lambda x: cf.maxmin(NET, threads=x),
    "errors": lambda x: cf.maxmin(NET, errors=x),
    "targets": lambda x: cf.optimize(NET, "least_power", targets=x),
    "powers": lambda x: cf.evaluate(NET, x),
    "receivers": lambda x: cf.evaluate(NET, 1, x),
    "snr": lambda x: cf.optimize(cf.Beams.of(NET, x)),
    "caps": lambda x: cf.optimize(cf.Beams.of(NET, 1, max_power=x)),
    "non_negative": lambda x: cf.optimize(cf.Beams.of(NET, 1), non_negative=x),
    "amplitudes": lambda x: cf.evaluate(cf.Beams.of(NET, 1), x),
    "eta": lambda x: cf.evaluate(cf.Beams.of(NET, 1), eta=x),
    "correlation": lambda x: cf.local(NET, correlation=x, **SMALL),
    "samples": lambda x: cf.central(NET, samples=x),
    "combiner": lambda x: cf.central(NET, x, **SMALL),
    "weights": lambda x: cf.evaluate_local(NET, 1, weights=x, **SMALL),
    "combiner_powers": lambda x: cf.evaluate_central(NET, 1, combiner_powers=x, **SMALL),
    "seed": lambda x: cf.local(NET, seed=x, **SMALL),
    "drops": lambda x: cf.maxmin(cf.Scenario(3, 2).realize(1, x)),
    "budget": lambda x: cf.maxmin(NET.replace(pilots=cf.search(NET, "pilots", budget=x).pilots)),
    "spread": lambda x: cf.local(
        NET, correlation=cf.Scenario(6, 4, antennas=2).local_scattering(1, 0, azimuth_spread=x)
    ),
}


@pytest.mark.filterwarnings("ignore::cellfree.CapWarning")
@pytest.mark.parametrize("name", CALLS)
def test_odd_input_gives_an_error_or_finite_rates(name):
    refused = 0
    for odd in ODD:
        try:
            assert np.isfinite(CALLS[name](odd).rates).all(), odd
        except cf.Error as error:
            assert "::" not in str(error), odd
            refused += 1
    assert refused
