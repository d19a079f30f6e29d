"""`cellfree.learn` against the crate, on each framework that is installed."""

import doctest
import subprocess
import sys
from functools import cache, partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree as cf
from cellfree import learn

M, K, SNR = 12, 6, 3e11
RNG = np.random.default_rng(1)
NET = cf.Scenario(M, K, pilot_length=3, antennas=2, serving_strongest=7).realize(1, range(4))
PHI = RNG.normal(size=(4, 3, K, 2)) @ [1, 1j]
PHI /= np.linalg.norm(PHI, axis=-2, keepdims=True)
WEAKEST = np.equal(NET.gains, np.where(NET.serving, NET.gains, 1).min(-2, keepdims=True))
NETS = {
    "clusters": NET,
    "sequences": NET.replace(pilot_sequences=PHI, pilot_snr=NET.pilot_snr * RNG.uniform(0.2, 2, K)),
    "blocked": NET.replace(gains=NET.gains * ~WEAKEST, serving=None, active=np.arange(K) != 2),
    "large": cf.Scenario(100, 40, setting="textbook", correlation="none").realize(1, range(4)),
}


@pytest.fixture(params=["numpy", "array_api_strict", "jax.numpy", "torch"])
def xp(request):
    module = pytest.importorskip(request.param)
    if request.param == "jax.numpy":
        sys.modules["jax"].config.update("jax_enable_x64", True)
    return module


@pytest.fixture
def gradient(xp):
    """The gradients of the sum of some rates, for a dictionary of NumPy arrays."""

    @cache
    def compiled(sinr):
        jax = sys.modules["jax"]
        return jax.jit(jax.grad(lambda x: xp.log2(1 + sinr(**x)).sum()))

    def of_jax(sinr, given):
        return compiled(sinr)(given)

    def of_torch(sinr, given):
        given = {name: xp.tensor(x, requires_grad=True) for name, x in given.items()}
        xp.log2(1 + sinr(**given)).sum().backward()
        return {name: x.grad.numpy() for name, x in given.items()}

    return {"jax.numpy": of_jax, "torch": of_torch}.get(xp.__name__) or pytest.skip("no gradients")


def designs(net):
    links = (net.gains > 0) * (1 if net.serving is None else net.serving)
    links = links * (1 if net.active is None else net.active)
    rng = np.random.default_rng(2)
    return rng.uniform(0, 1, (4, net.users)), rng.normal(size=net.gains.shape) * links / net.users


@pytest.mark.parametrize("net", NETS.values(), ids=NETS)
@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-9), ("float32", 1e-3)])
def test_the_sinrs_are_the_crates(xp, net, dtype, tolerance):
    powers, signed = designs(net)

    def check(sinr, given, right, **rule):
        # JAX would otherwise compile each operation on its own, which takes far longer.
        wrap = sys.modules["jax"].jit if xp.__name__ == "jax.numpy" else lambda f: f
        found = wrap(partial(sinr, **rule))(
            **{x: xp.asarray(y.astype(dtype)) for x, y in given.items()}
        )
        assert found.dtype == getattr(xp, dtype)
        assert_allclose(np.from_dlpack(found), right.sinr, rtol=tolerance)

    given = learn.arrays_and_users(net)[0] | {"powers": powers}
    for rule in ["optimal", "uniform"]:
        check(learn.uplink_sinr, given, cf.evaluate(net, powers, rule), receivers=rule)
    check(learn.uplink_sinr, given | {"receivers": signed}, cf.evaluate(net, powers, signed))
    given = learn.arrays_and_users(net, SNR)[0] | {"amplitudes": signed}
    check(learn.downlink_sinr, given, cf.evaluate(cf.Beams.of(net, SNR), signed))


def test_gradients_are_differences_of_the_crates_rates(gradient):
    net = NETS["sequences"]
    (powers, signed), fixed = designs(net), {"data_snr": net.data_snr, "pilot_snr": net.pilot_snr}
    point = {"gains": net.gains, "powers": powers, "amplitudes": signed, "pilots": PHI} | fixed
    turn = np.random.default_rng(3)
    for name, x in point.items():
        step = 1e-5 * x * turn.normal(size=x.shape)
        ends = [point | {name: x + sign * step} for sign in (1, -1)]
        for sinr, design, snr in [
            (learn.uplink_sinr, "powers", None),
            (learn.downlink_sinr, "amplitudes", SNR),
        ]:
            rates, arrays = [], []
            for end in [*ends, point]:
                unit = end["pilots"] / np.linalg.norm(end["pilots"], axis=-2, keepdims=True)
                moved = net.replace(**{x: end[x] for x in ["gains", *fixed]}, pilot_sequences=unit)
                model = cf.Beams.of(moved, snr) if snr else moved
                rates.append(cf.evaluate(model, end[design]).rates.sum())
                arrays.append(learn.arrays(moved, snr) | {design: end[design]})
            slopes = gradient(sinr, arrays[2])
            change = sum((y * (arrays[0][x] - arrays[1][x])).sum() for x, y in slopes.items())
            assert_allclose(change, rates[0] - rates[1], rtol=1e-6, atol=1e-13, err_msg=name)


def test_a_soft_link_has_the_slope_of_its_own_sinrs(gradient):
    given = learn.arrays(NET) | {"powers": designs(NET)[0]}
    given["serving"], step = 0.1 + 0.8 * given["serving"], 1e-6 * RNG.normal(size=NET.gains.shape)
    ends = [learn.uplink_sinr(**given | {"serving": given["serving"] + x}) for x in (step, -step)]
    slopes = gradient(learn.uplink_sinr, given)["serving"]
    assert_allclose(2 * (slopes * step).sum(), np.log2((1 + ends[0]) / (1 + ends[1])).sum(), 1e-6)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_gradients_are_finite_at_zeros(gradient, dtype):
    net = NETS["blocked"]
    powers, signed = designs(net)
    powers[:, 0] = powers[1] = signed[:, 3] = signed[..., 1] = 0

    def capped(amplitudes, **given):
        sent = learn.amplitudes_within_caps(amplitudes, np.arange(M) / 1e3)
        return learn.downlink_sinr(amplitudes=sent, **given)

    for sinr, given in [
        (learn.uplink_sinr, learn.arrays_and_users(net)[0] | {"powers": powers}),
        (
            learn.uplink_sinr,
            learn.arrays_and_users(net)[0] | {"powers": powers, "receivers": signed},
        ),
        (capped, learn.arrays_and_users(net, SNR)[0] | {"amplitudes": signed}),
    ]:
        given["serving"][:, 5] = given["serving"][..., 4] = 0
        given["gains"][..., 5] *= 1e-12
        given = {name: x.astype(dtype) for name, x in given.items()}
        assert not sinr(**given)[:, [2, 4]].any()
        assert all(np.isfinite(x).all() for x in gradient(sinr, given).values())


def test_they_run_under_jit_and_vmap(xp, gradient):
    tools = sys.modules[xp.__name__.split(".")[0]]
    compiled = tools.jit if tools.__name__ == "jax" else partial(tools.compile, backend="aot_eager")
    powers, signed = designs(NET)
    for sinr, given in [
        (learn.uplink_sinr, learn.arrays(NET) | {"powers": powers}),
        (learn.downlink_sinr, learn.arrays(NET, SNR) | {"amplitudes": signed}),
    ]:

        def loss(x, sinr=sinr):
            return learn.soft_min(sinr(**x))

        own = {name: xp.asarray(x) for name, x in given.items()}
        for wrapped in [compiled(loss), tools.vmap(loss)]:
            assert_allclose(wrapped(own), loss(given), rtol=1e-9)


def test_the_helpers(xp):
    powers, signed = designs(NET)
    given = learn.arrays(NET, SNR)
    # NumPy's arrays join those of the framework.
    sent = learn.amplitudes_within_caps(xp.asarray(5 * signed), caps := RNG.uniform(0.1, 1, M))
    right = cf.evaluate(cf.Beams.of(NET, SNR, max_power=caps), 5 * signed, within_caps=True)
    assert_allclose(np.from_dlpack(learn.downlink_sinr(amplitudes=sent, **given)), right.sinr)
    clipped = learn.powers_within_caps(xp.asarray(3 * powers - 1), 0.5)
    assert_allclose(np.from_dlpack(clipped), np.clip(3 * powers - 1, 0, 0.5))
    soft = learn.soft_min(xp.asarray([[1e4, 1e4], [1.0, 1e4]]), 0.5)
    assert_allclose(np.from_dlpack(soft), [1e4 - 0.5 * np.log(2), 1], rtol=1e-6)
    for form in [
        {"indices": NET.pilots.copy()},
        {"sequences": 2 * np.eye(3)[NET.pilots].swapaxes(1, 2)},
    ]:
        found = learn.overlap(**{name: xp.asarray(x) for name, x in form.items()})
        assert_allclose(np.from_dlpack(found), given["overlap"])
    found = np.from_dlpack(learn.overlap(sequences=xp.asarray(PHI)))
    assert_allclose(found, abs(PHI.conj().swapaxes(1, 2) @ PHI) ** 2)


@pytest.mark.parametrize("half", ["float16", "bfloat16"])
def test_torchs_autocast_changes_neither_the_sinrs_nor_the_gradients(half):
    torch, net = pytest.importorskip("torch"), NETS["large"]
    powers, signed = designs(net)
    for sinr, name, design, given in [
        (learn.uplink_sinr, "powers", powers, learn.arrays(net)),
        (learn.downlink_sinr, "amplitudes", signed, learn.arrays(net, SNR)),
    ]:
        slopes = []
        for is_on in [False, True]:
            x = torch.tensor(design, dtype=torch.float32, requires_grad=True)
            with torch.autocast("cpu", getattr(torch, half), enabled=is_on):
                found = sinr(**given, **{name: x})
            assert_allclose(found.detach(), sinr(**given, **{name: design}), rtol=1e-3)
            slopes.append(torch.autograd.grad(found.sum(), x)[0])
        assert slopes[1].isfinite().all() and slopes[0].equal(slopes[1])


def test_jax_is_asked_for_full_precision_in_every_product():
    jax = pytest.importorskip("jax")
    given = learn.arrays(NET) | {"powers": designs(NET)[0]}
    text = str(jax.make_jaxpr(jax.grad(lambda x: learn.uplink_sinr(**x).sum()))(given))
    assert text.count("dot_general") == text.count("precision=(Precision.HIGHEST") > 0


def test_a_scalar_follows_the_tensors_to_their_device():
    torch = pytest.importorskip("torch")
    given = {"max_power": torch.tensor(0.5), "powers": torch.ones(3, device="meta")}
    assert learn.powers_within_caps(**given).is_meta
    given = learn.arrays(NET[0]) | {"data_snr": torch.tensor(SNR), "powers": torch.tensor(1.0)}
    assert learn.uplink_sinr(**given | {"overlap": torch.ones(K, K, device="meta")}).is_meta


def test_a_batch_may_be_sharded_over_devices():
    pytest.importorskip("jax")
    code = """if True:
        import jax, numpy as np, cellfree as cf
        jax.config.update("jax_num_cpu_devices", 2)
        net = cf.Scenario(8, 3).realize(1, range(4))
        mesh = jax.sharding.Mesh(jax.devices("cpu"), "drops")
        split = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec("drops"))
        given = cf.learn.arrays(net) | {"powers": jax.device_put(np.ones((4, 3)), split)}
        found = cf.learn.soft_min(cf.learn.uplink_sinr(**given), 1e-6)
        np.testing.assert_allclose(found, cf.evaluate(net, 1).sinr.min(-1), rtol=1e-3)
    """
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("scale", [1, 1e10, 1e30])
def test_amplitudes_of_any_size_end_just_within_their_caps(xp, scale):
    net, caps = NETS["large"], RNG.uniform(0.1, 1, 100)
    outputs = (scale * RNG.uniform(0.5, 1, net.gains.shape) * net.serving).astype("float32")
    sent = np.from_dlpack(learn.amplitudes_within_caps(xp.asarray(outputs), caps))
    right = cf.evaluate(
        cf.Beams.of(net, SNR, max_power=caps), outputs / scale * min(scale, 1e10), within_caps=True
    )
    found = cf.evaluate(cf.Beams.of(net, SNR, max_power=caps), sent)
    assert (found.ap_powers <= caps).all()
    assert_allclose(found.ap_powers, right.ap_powers, rtol=1e-5)


@pytest.mark.filterwarnings("error")
def test_a_value_out_of_its_range_gives_nan_in_its_own_drop(xp):
    powers, signed = designs(NET)
    for sinr, given in [
        (learn.uplink_sinr, learn.arrays(NET) | {"powers": powers}),
        (partial(learn.uplink_sinr, receivers="uniform"), learn.arrays(NET) | {"powers": powers}),
        (learn.downlink_sinr, learn.arrays(NET, SNR) | {"amplitudes": signed}),
        (learn.soft_min, {"values": powers, "temperature": np.ones(4), "active": 1 + 0 * powers}),
        (learn.powers_within_caps, {"powers": powers, "max_power": powers}),
        (learn.amplitudes_within_caps, {"amplitudes": signed, "max_power": np.ones((4, M))}),
    ]:
        is_free = {"amplitudes", "values"} | ({"powers"} if "max_power" in given else set())
        for name in given.keys() - is_free:
            wrong = given[name].copy()
            wrong[0] = -110
            found = np.from_dlpack(sinr(**given | {name: xp.asarray(wrong)}))
            assert np.isnan(found[0]).all() and np.isfinite(found[1:]).all(), name


def test_shapes_are_refused_by_name():
    given = learn.arrays(NET) | {"powers": 1}
    for name, wrong in [
        ("powers", np.ones((4, K, 1))),
        ("powers", np.ones((3, K))),
        ("overlap", np.ones(K)),
        ("data_snr", np.ones((4, 1))),
        ("pilot_energy", np.ones(4)),
        ("gains", np.ones(K)),
        ("gains", NET.gains + 0j + 1j),
        ("receivers", "best"),
    ]:
        with pytest.raises(cf.Error, match=name):
            learn.uplink_sinr(**given | {name: wrong})


def test_the_package_imports_no_framework():
    names = "{'jax', 'torch', 'array_api_compat'}"
    code = f"import sys, cellfree; assert not {names} & sys.modules.keys(); cellfree.learn.soft_min"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert doctest.testmod(learn) == (0, 9)
