"""Arrays with two readings: each is refused, with a way to write both."""

import itertools
import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree as cf

GAINS = np.array([[4, 1], [1, 2], [0.5, 0.1]])
S = np.array([1, 100])
EYE = np.eye(4)[:, :2]


def uplink(gains=GAINS, **changes):
    return cf.Uplink(gains, **{"pilot_snr": 1, "data_snr": 1} | changes)


def check(result, rates):
    assert np.shape(result.min_rate) == np.shape(rates)
    assert_allclose(result.min_rate, rates, atol=5e-4)


def refused(text):
    return pytest.raises(cf.Error, match=re.escape(text))


def test_one_for_each_drop_of_a_sweep():
    with refused("np.repeat(x, 2, -1)"):
        uplink(data_snr=S, pilot_snr=S[..., None])
    check(cf.maxmin(uplink(data_snr=S, pilot_snr=np.repeat(S[..., None], 2, -1))), [0.709, 1.303])
    check(cf.maxmin(uplink(data_snr=S, pilot_snr=S[None])), [0.844, 1.141])


def test_a_column_on_a_stack():
    stack = np.stack([GAINS, 2 * GAINS])
    with refused("np.broadcast_to(x, (2, 2))"):
        uplink(stack, data_snr=S[:, None])
    sweep = cf.maxmin(uplink(stack, data_snr=np.broadcast_to(S[:, None], (2, 2)))).min_rate
    assert_array_equal(sweep.diagonal(), cf.maxmin(uplink(stack, data_snr=S)).min_rate)


EIGHT = cf.Scenario(12, 8).realize(1, range(8))
RISING = np.linspace(0.01, 0.02, 8)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: cf.optimize(EIGHT, "least_power", targets=x).sinr,
        lambda x: cf.optimize(EIGHT, "least_power", targets=x).sinr,
        lambda x: cf.optimize(EIGHT, "sum_rate", floors=5 * x).sinr,
        lambda x: cf.evaluate(EIGHT, x).sinr,
        lambda x: cf.net_rates(EIGHT, x, 200),
        lambda x: cf.maxmin(EIGHT.replace(max_power=x)).sinr,
        lambda x: cf.maxmin(EIGHT.replace(priorities=x)).powers,
        lambda x: cf.maxmin(EIGHT.replace(pilot_snr=1e12 * x)).sinr,
    ],
)
def test_as_many_drops_as_users(call):
    with pytest.raises(cf.Error, match=r"two readings.*x\[None\].*np.repeat"):
        call(RISING)
    of_users, of_drops = call(RISING[None]), call(np.repeat(RISING[..., None], 8, -1))
    assert_array_equal(of_users, call(np.tile(RISING, (8, 1))))
    assert not np.allclose(of_users, of_drops, rtol=1e-3, atol=0)
    # Equal entries have one reading.
    assert_array_equal(call(np.full(8, 0.01)), call(np.full((8, 8), 0.01)))


def test_pilots_are_indices_and_sequences_have_their_own_name():
    assert uplink(pilots=EYE, pilot_length=4).shape == (4,)
    for net in [uplink(pilot_sequences=EYE), uplink().replace(pilot_sequences=EYE.astype(complex))]:
        check(cf.maxmin(net), 0.785)
        assert net.pilots is None and net.replace(pilots=[0, 1]).pilot_sequences is None
    with refused("pilot_sequences"):
        uplink(pilots=EYE.astype(complex))
    with refused("pilot_sequences"):
        uplink(pilots=[0, 1], pilot_sequences=EYE)


def test_indices_and_their_copies_are_read_alike():
    net = cf.Scenario(8, 2, pilot_length=3).realize(26, range(3))
    assert_array_equal(net.pilots.sum(0), [1, 1])
    keep = {"pilot_snr": net.pilot_snr, "data_snr": net.data_snr, "pilot_length": 3}
    same = [net, net.replace(antennas=1), net.replace(pilots=net.pilots)]
    same += [cf.Uplink(net.gains, x, **keep) for x in (net.pilots.tolist(), 1.0 * net.pilots)]
    for other in same:
        assert cf.maxmin(other).min_rate[-1] == pytest.approx(0.697, abs=5e-4)


def test_a_stack_of_columns():
    net, powers = uplink(GAINS[None]), np.array([[[0.3], [1]]])
    with refused("x[..., 0]"):
        cf.evaluate(net, powers)
    check(cf.evaluate(net, powers[..., 0]), [0.540])


def test_masks_inside_lists():
    masked = np.ma.masked_equal(GAINS, 4)
    for given in [[masked], ([masked],), list(masked), [list(row) for row in masked]]:
        with pytest.raises(cf.Error, match="gains has masked entries"):
            uplink(given)
    with pytest.raises(cf.Error, match="drops has masked entries"):
        cf.Scenario(3, 2).realize(1, np.ma.masked_equal([1, 2], 2))


def test_designs_above_their_caps():
    with pytest.warns(cf.CapWarning, match="within_caps"):
        loud = cf.evaluate(cf.Beams.of(uplink(), 1), np.full((3, 2), 30))
    assert "above their caps" in repr(loud)
    for score in [cf.evaluate, cf.evaluate_local, cf.evaluate_central]:
        with pytest.warns(cf.CapWarning, match=re.escape("powers[1] is 30")):
            assert not score(uplink(), [1, 30]).is_feasible
        assert score(uplink(), [1, 0.5]).is_feasible


def test_optima_saved_as_float32_are_feasible():
    net = cf.Scenario(20, 6).realize(1, range(20)).replace(max_power=0.1)
    saved = cf.optimize(cf.Beams.of(net, 3e11)).amplitudes.astype(np.float32)
    assert cf.evaluate(cf.Beams.of(net, 3e11), saved).is_feasible.all()
    best = cf.maxmin(net)
    assert_allclose(cf.evaluate(net, best.powers.astype(np.float32)).sinr, best.sinr, rtol=1e-6)


def draw(rng, stack, aps, users, antennas, length):
    """Each argument for every drop of a stack, with the number of its axes in one drop."""

    def positive(*shape):
        return rng.uniform(0.2, 1, stack + shape), len(shape)

    roots = rng.normal(size=(*stack, aps, users, antennas, 8, 2)) @ [1, 1j]
    sequences = rng.normal(size=(*stack, length, users))
    serving = rng.random((*stack, aps, users)) < 0.7
    serving[..., 0, :] = True
    shares = positive(aps, users)[0]
    by_user = ["pilot_snr", "max_power", "priorities", "powers", "combiner_powers", "targets"]
    return (
        {name: positive(users) for name in by_user}
        | {name: positive(aps, users) for name in ["gains", "links"]}
        | {name: positive() for name in ["data_snr", "snr"]}
        | {
            "caps": positive(aps),
            "mean": positive(aps, users, users),
            "variance": positive(aps, users, users),
            "coupling": positive(users, users),
            "fixed_power": positive(),
            "shares": (shares / shares.sum(-2, keepdims=True), 2),
            "indices": (
                rng.integers(length, size=(*stack, users)).astype(rng.choice(["i8", "f8"])),
                1,
            ),
            "sequences": (sequences / np.linalg.norm(sequences, axis=-2, keepdims=True), 2),
            "serving": (serving, 2),
            "correlation": (roots @ roots.conj().swapaxes(-1, -2), 4),
            "drops": (rng.integers(100, size=stack), 0),
        }
    )


def sampled(x):
    return {"correlation": x["correlation"], "drops": x["drops"], "samples": 8}


def caps(x):
    return {"max_power": x["max_power"], "priorities": x["priorities"]}


def link(x):
    return {"snr": x["snr"], "max_power": x["caps"], "priorities": x["priorities"]}


def central_beams(x):
    return cf.Beams.central(x["powers"], x["coupling"], x["shares"], **link(x))


# Each call, with the arguments that it takes beside the uplink's.
CALLS = [
    (lambda net, x: cf.maxmin(net), ["sequences", "serving"]),
    (lambda net, x: cf.baseline(net), ["serving"]),
    (lambda net, x: cf.optimize(net, "sum_rate"), []),
    (lambda net, x: cf.optimize(net, "least_power", targets=1e-3 * x["targets"]), ["targets"]),
    (lambda net, x: cf.evaluate(net, x["powers"], x["links"]), ["powers", "links"]),
    (lambda net, x: cf.optimize(cf.Beams.of(net, x["snr"], max_power=x["caps"])), ["snr", "caps"]),
    (lambda net, x: cf.evaluate(cf.Beams.of(net, x["snr"]), x["links"]), ["snr", "links"]),
    (lambda net, x: cf.evaluate(cf.Beams.of(net, x["snr"]), eta=x["links"]), ["snr", "links"]),
    (lambda net, x: cf.local(net, **sampled(x)), ["correlation", "drops"]),
    (lambda net, x: cf.central(net, **sampled(x)), ["correlation", "drops"]),
    (
        lambda net, x: cf.evaluate_local(net, x["powers"], weights=x["links"], **sampled(x)),
        ["correlation", "drops", "powers", "links"],
    ),
    (
        lambda net, x: cf.evaluate_central(
            net, x["powers"], combiner_powers=x["combiner_powers"], **sampled(x)
        ),
        ["correlation", "drops", "powers", "combiner_powers"],
    ),
    (
        lambda net, x: cf.optimize(
            cf.Beams.of(net, x["snr"]),
            objective="efficiency",
            fixed_power=x["fixed_power"],
            floors=1e-3 * x["targets"],
        ),
        ["snr", "fixed_power", "targets"],
    ),
    (
        lambda net, x: cf.Beams.of(
            net, x["snr"], "local_mmse", combiner_powers=x["combiner_powers"], **sampled(x)
        ).evaluate(x["links"]),
        ["snr", "combiner_powers", "correlation", "drops", "links"],
    ),
    (
        lambda net, x: cf.optimize(
            cf.Beams.local(x["mean"], x["variance"], **link(x)),
            "least_power",
            targets=1e-4 * x["targets"],
        ),
        ["mean", "variance", "snr", "caps", "targets"],
    ),
    (
        lambda net, x: cf.optimize(central_beams(x)),
        ["powers", "coupling", "shares", "snr", "caps"],
    ),
    (
        lambda net, x: cf.Statistics(x["mean"], x["variance"], x["shares"], **caps(x)).evaluate(
            x["powers"], x["links"]
        ),
        ["mean", "variance", "shares", "powers", "links"],
    ),
    (
        lambda net, x: cf.optimize(cf.Problem(x["coupling"], x["powers"], **caps(x))),
        ["coupling", "powers"],
    ),
    (
        lambda net, x: cf.Problem(x["coupling"], x["powers"]).evaluate(x["targets"]),
        ["coupling", "powers", "targets"],
    ),
]
OF_THE_UPLINK = ["gains", "indices", "pilot_snr", "data_snr", "max_power", "priorities"]


def outcome(call, x, antennas, length, alone):
    """The SINRs, or None if there was a message."""
    pilots = {"pilot_sequences": x["sequences"]} if "sequences" in x else {"pilots": x["indices"]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cf.CapWarning)
        try:
            named = {name: x.get(name) for name in [*OF_THE_UPLINK[2:], "serving"]}
            net = cf.Uplink(x["gains"], pilot_length=length, antennas=antennas, **pilots, **named)
            return call(net, x).sinr
        except cf.Error:
            if alone:
                raise
            return None


@pytest.mark.parametrize("number", range(len(CALLS)))
def test_a_stack_is_a_loop_over_its_drops_or_has_a_message(number):
    """The stack's axes, M, K, N and τ are 1, 2 or 3 in every way."""
    (call, more), rng, answered, count = CALLS[number], np.random.default_rng(number), 0, 0
    stacks = [(1,), (2,), (3,), (1, 2), (2, 1), (2, 2)]
    for stack, aps, users, antennas, length in itertools.product(stacks, *[(1, 2, 3)] * 4):
        drawn, given, meant = draw(rng, stack, aps, users, antennas, length), {}, {}
        spanned = ()
        for name in OF_THE_UPLINK + more:
            full, axes = drawn[name]
            # It may repeat along any axis of the stack, lack the first, or be one for all users.
            cut = tuple(slice(rng.choice([1, size])) for size in stack)
            x = full[cut][(0,) * rng.integers(len(stack) + 1)]
            style = rng.choice(["plain", "common", "column"], p=[0.8, 0.1, 0.1])
            if axes == 1 and style == "common" and name != "indices":
                # With one drop, this would be a column.
                x = x if x.shape == (full.shape[-1],) * 2 else x[..., :1]
            meant[name] = np.broadcast_to(x, full.shape)
            spanned = np.broadcast_shapes(spanned, x.shape[: x.ndim - axes])
            is_column = style == "column" and axes < 2 and x.ndim == 1 and name != "drops"
            given[name] = x[:, None] if is_column and (axes == 1 or len(stack) == 1) else x

        found = outcome(call, given, antennas, length, alone=False)
        count += 1
        if found is not None:
            answered += 1
            drops = [{name: x[i] for name, x in meant.items()} for i in np.ndindex(stack)]
            loop = [outcome(call, x, antennas, length, alone=True) for x in drops]
            loop = np.reshape(loop, (*stack, users))
            # Readings that differ only by axes of length 1 give the same numbers.
            if found.size == np.prod(spanned) * users:
                found = found.reshape(*spanned, users)
            shapes = {name: x.shape for name, x in given.items()}
            assert found.size <= loop.size, shapes
            assert_allclose(
                np.broadcast_to(found, loop.shape),
                loop,
                rtol=1e-7,
                err_msg=f"{stack} {length} {shapes}",
            )
    assert answered > 0.6 * count
