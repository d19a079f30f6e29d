//! The sum rate of free precoders, where the antennas cannot serve all users well.

use approx::assert_relative_eq;
use cellfree::downlink::{Channels, ChannelsBuilder};
use cellfree::ndarray::{Array1, Array2, Array4, Axis};
use cellfree::num_complex::Complex64;
use cellfree::optimize::Optimizer;
use cellfree::{Objective, Result, Snr, optimize};

use crate::common::plain;
use crate::common::random::Dice;

fn rayleigh(seed: u64, [aps, users, antennas]: [usize; 3]) -> Array4<Complex64> {
    let mut dice = Dice::new(seed);
    Array4::from_shape_simple_fn((1, aps, users, antennas), || dice.normal())
}

fn at(h: &Array4<Complex64>, snr: f64) -> ChannelsBuilder {
    Channels::builder(h.view()).snr(Snr::linear(snr))
}

fn sum_rate(channels: ChannelsBuilder) -> Result<f64> {
    Ok(optimize(&channels.build()?, &Objective::sum_rate())?.value())
}

/// The sum rate of zero forcing to these users, each with the same power, until one AP is at its cap.
fn zero_forcing(h: &Array4<Complex64>, snr: f64, users: &[usize]) -> f64 {
    let (_, aps, _, n) = h.dim();
    let rows =
        Array2::from_shape_fn((users.len(), aps * n), |(i, c)| h[[0, c / n, users[i], c % n]]);
    let gram = rows.mapv(|z| z.conj()).dot(&rows.t());
    let (mut loads, mut gains) = (Array1::<f64>::zeros(aps), Vec::new());
    for own in Array2::<Complex64>::eye(users.len()).outer_iter() {
        let powers = plain::solve(gram.clone(), own.to_owned()).dot(&rows).mapv(|z| z.norm_sqr());
        (0..aps * n).for_each(|c| loads[c / n] += powers[c] / powers.sum());
        gains.push(snr / powers.sum());
    }
    let busiest = loads.fold(0.0, |most, x| x.max(most));
    gains.iter().map(|gain| (1.0 + gain / busiest).log2()).sum()
}

fn greedy_zero_forcing(h: &Array4<Complex64>, snr: f64) -> f64 {
    let ((_, aps, users, n), mut chosen, mut best) = (h.dim(), Vec::new(), 0f64);
    while chosen.len() < users.min(aps * n) {
        let with = |k: usize| (zero_forcing(h, snr, &[&chosen[..], &[k]].concat()), k);
        let others = (0..users).filter(|k| !chosen.contains(k));
        let (rate, user) = others.map(with).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        chosen.push(user);
        best = best.max(rate);
    }
    best
}

#[test]
fn it_is_never_below_greedy_zero_forcing_and_near_the_best_set_of_users() -> Result<()> {
    for shape @ [_, users, _] in [[1, 4, 4], [4, 6, 1], [2, 5, 2], [8, 12, 1], [4, 40, 2]] {
        let mut loss = 0.0;
        for (seed, snr) in (0..21).zip([10.0, 1e2, 1e3].into_iter().cycle()) {
            let h = rayleigh(seed, shape);
            let found = sum_rate(at(&h, snr))?;
            assert!(found >= greedy_zero_forcing(&h, snr) * (1.0 - 1e-7), "{shape:?}, seed {seed}");
            let mut best = found;
            for mask in (1..1u64 << users).take_while(|_| users <= 6) {
                let active = Vec::from_iter((0..users).filter(|k| mask >> k & 1 == 1));
                best = best.max(sum_rate(at(&h.select(Axis(2), &active), snr))?);
            }
            loss += (1.0 - found / best) / 21.0;
        }
        assert!(loss < 5e-3, "{shape:?} loses {loss}");
    }
    Ok(())
}

#[test]
fn it_does_not_depend_on_the_units() -> Result<()> {
    for seed in 0..60 {
        let (h, caps, w) =
            (rayleigh(seed, [4, 6, 1]), Array1::from_elem(4, 64.0), Array1::from_elem(6, 256.0));
        let plain = sum_rate(at(&h, 1e3))?;
        assert_relative_eq!(
            sum_rate(at(&h, 1e3 / 64.0).max_power(caps.view()))?,
            plain,
            max_relative = 1e-6
        );
        assert_relative_eq!(
            sum_rate(at(&h, 1e3).priorities(w.view()))? / 256.0,
            plain,
            max_relative = 1e-6
        );
    }
    Ok(())
}

#[test]
fn users_that_are_off_keep_floors_recipes_and_starts_working() -> Result<()> {
    let channels = at(&rayleigh(0, [4, 200, 2]), 100.0).build()?;
    let floors = Array1::from_shape_fn(200, |k| f64::from(k % 70 == 0));
    let objective = Objective::sum_rate().floors(floors.view());
    let best = optimize(&channels, &objective)?;
    assert!(
        best.meets_tolerance()
            && best.sinr().iter().zip(&floors).all(|(sinr, floor)| sinr >= floor)
    );
    let design = best.design();
    for again in
        [channels.evaluate(design.precoders())?, channels.precode(design.recipe().unwrap())?]
    {
        assert_relative_eq!(again.sinr(), best.sinr(), max_relative = 1e-8, epsilon = 1e-12);
    }
    let [powers, prices] = [best.dual_powers(), best.prices()].map(|x| x.unwrap().view());
    let solver = Optimizer::default().start((design.precoders(), powers, prices, best.value()));
    let warm = solver.solve(&channels, &objective)?;
    assert_relative_eq!(warm.value(), best.value(), max_relative = 1e-6);
    assert!(warm.iterations() < 10);
    Ok(())
}
