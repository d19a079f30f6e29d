"""The forms that the textbook's code has in hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree as cf

M, K = 7, 4


def draw(seed):
    """Local beams at [m, i, k], and their serving sets."""
    rng = np.random.default_rng(seed)
    serving = rng.random((M, K)) < 0.6
    serving[-1] = True
    mean = 0.3 * rng.normal(size=(M, K, K, 2)) @ [1, 1j]
    mean[:, range(K), range(K)] = rng.uniform(0.5, 2, (M, K))
    return mean * serving[..., None], rng.uniform(0, 0.2, (M, K, K)), serving


def second_moments(mean, variance):
    products = np.einsum("mik,lik->mlki", mean, mean.conj())
    return products + np.einsum("ml,mik->mlki", np.eye(M), variance)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("form", ["by AP", "packed", "not scaled"])
def test_second_moments_are_the_same_beams(seed, form):
    mean, variance, serving = draw(seed)
    right = cf.Beams.local(mean, variance, snr=30)
    scaling = (
        np.random.default_rng(seed).uniform(1e-9, 1e-6, (M, K)) if form == "not scaled" else None
    )
    if scaling is not None:
        mean, variance = mean * scaling[..., None] ** 0.5, variance * scaling[..., None]
    if form != "by AP":
        order = np.argsort(~serving, axis=0, kind="stable")[..., None]
        mean, variance = (np.take_along_axis(x, order, 0) for x in (mean, variance))
    given = mean[:, range(K), range(K)].real, second_moments(mean, variance)
    beams = cf.Beams.from_second_moments(*given, snr=30, serving=serving, scaling=scaling)
    for objective in ["max_min", "proportional_fair"]:
        best = cf.optimize(beams, objective, non_negative=True, tolerance=1e-10)
        known = cf.optimize(right, objective, non_negative=True, tolerance=1e-10)
        assert best.value == pytest.approx(known.value, rel=1e-8)
        assert_allclose(right.evaluate(best.amplitudes).sinr, best.sinr, rtol=1e-11)
    again = cf.Beams.from_second_moments(**beams.to_dict())
    assert_allclose(again.equal_powers().sinr, right.equal_powers().sinr, rtol=1e-11)
    if form == "packed":
        with pytest.raises(cf.Error, match="serving, for means that look packed"):
            cf.Beams.from_second_moments(*given, snr=30).equal_powers()


def test_sampled_second_moments_of_full_rank():
    rng = np.random.default_rng(1)
    gains = rng.normal(size=(30, M, K, K, 2)) @ [0.3, 0.3j] + np.eye(K)
    mean = gains.mean(0)[:, range(K), range(K)].real
    second = np.einsum("smki,slki->mlki", gains, gains.conj()).real / 30

    def sinr(x):
        signal = (x * mean).sum(0) ** 2
        return signal / (np.einsum("mi,mlki,li->k", x, second, x) - signal + 0.1)

    best = cf.optimize(cf.Beams.from_second_moments(mean, second, snr=10))
    assert_allclose(best.sinr, sinr(best.amplitudes), rtol=1e-11)
    # The dual uplink of these matrices proves the bound.
    loads = np.einsum("mlki,k->iml", second, best.dual_powers) + np.diag(best.prices)
    loads -= np.einsum("i,mi,li->iml", best.dual_powers, mean, mean)
    dual = best.dual_powers * np.einsum("mi,iml,li->i", mean, np.linalg.inv(loads), mean)
    assert best.prices.sum() == pytest.approx(0.1 * best.dual_powers.sum())
    assert dual.max() == pytest.approx(best.sinr.min(), rel=1e-8)


@pytest.mark.parametrize(
    ("place", "factor", "text"),
    [((6, 6, 1, 1), 0.1, "not a variance"), ((6, 6, 0, 1), -1, r"\[6, 6, 0, 1\].*negative")],
)
def test_wrong_second_moments_are_named(place, factor, text):
    mean, variance, _ = draw(1)
    mean[:-1] = 0
    second = second_moments(mean, variance)
    second[place] *= factor
    beams = cf.Beams.from_second_moments(mean[:, range(K), range(K)].real, second, snr=1)
    with pytest.raises(cf.Error, match=text):
        beams.equal_powers()


def test_the_first_index_of_the_interference_is_the_interferer():
    signal, interference, powers = np.array([2, 5]), np.array([[0.1, 3], [0.2, 0.4]]), [0.5, 1]
    found = cf.Problem.from_gains(signal, interference, [1, 2]).evaluate(powers)
    assert_allclose(found.sinr, [1 / 1.25, 5 / 3.9])
    with pytest.raises(cf.Error, match=r"interference\[0, 1\] is -3"):
        cf.optimize(cf.Problem.from_gains(signal, interference * [1, -1], 1))
