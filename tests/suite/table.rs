//! Every model with every objective, against plain formulas and an optimizer that shares nothing with the crate.

use approx::assert_relative_eq;
use cellfree::channel::Correlation;
use cellfree::combining::Local;
use cellfree::ndarray::{Array1, Array2, Array4, ArrayView1, ArrayView4, Axis};
use cellfree::num_complex::Complex64;
use cellfree::optimize::{Model, Optimizer, Optimum};
use cellfree::power::Problem;
use cellfree::{
    Downlink, Error, Objective, Powers, Receivers, Result, Scenario, Seed, Snr, optimize,
};

use crate::common::beams::Arrays;
use crate::common::case::Network;
use crate::common::channels::Sampled;
use crate::common::plain;
use crate::common::random::Dice;
use crate::common::spatial::Moments;

const APS: usize = 3;
const USERS: usize = 3;

/// The SINRs of a design, and its total power.
type Score = (Array1<f64>, f64);
type Value<'a> = &'a dyn Fn(&Score) -> f64;

/// Differential evolution over the unit cube. A point is better if it misses the floors by less, and then if its merit is higher.
fn evolve(run: u64, dimensions: usize, judge: impl Fn(ArrayView1<f64>) -> (f64, f64)) -> f64 {
    let (mut dice, size) = (Dice::new(run), 8 * dimensions);
    let mut points = Array2::from_shape_fn((size, dimensions), |_| dice.between(0.0, 1.0));
    let mut scores = Vec::from_iter(points.outer_iter().map(&judge));
    for i in (0..size).cycle().take(size * 100 * dimensions) {
        let ([a, b, c], stride) = ([(); 3].map(|()| dice.below(size)), dice.between(0.4, 0.9));
        let trial = Array1::from_shape_fn(dimensions, |d| match dice.chance(0.9) {
            true => (points[[a, d]] + stride * (points[[b, d]] - points[[c, d]]))
                .clamp(0.5 * points[[i, d]], 0.5 + 0.5 * points[[i, d]]),
            false => points[[i, d]],
        });
        let score = judge(trial.view());
        if score >= scores[i] {
            scores[i] = score;
            points.row_mut(i).assign(&trial);
        }
    }
    scores
        .into_iter()
        .filter(|score| score.0 == 0.0)
        .fold(f64::NEG_INFINITY, |best, score| best.max(score.1))
}

/// One row of the table. `sample` scores a point of the unit cube as a design within the caps, and `rescore` a result.
fn walk<M: Model + Copy>(
    model: M,
    w: &Array1<f64>,
    (dimensions, sample): (usize, impl Fn(ArrayView1<f64>) -> Score),
    rescore: impl Fn(&Optimum<M::Design>) -> Score,
) -> Result<()> {
    let only = |k: usize, floor: f64| Array1::from_shape_fn(USERS, |j| f64::from(j == k) * floor);
    let most = Array1::from_shape_fn(USERS, |k| {
        match optimize(model, &Objective::max_min().floors(only(k, 1e9).view())) {
            Err(Error::Infeasible { factor, .. }) => factor * 1e9,
            _ => panic!("user {k} reaches an SINR of 1e9"),
        }
    });
    let targets = optimize(model, &Objective::max_min())?.sinr() * 0.2;
    let rates = |sinr: &Array1<f64>| sinr.mapv(|x| (1.0 + x).log2());
    let table: [(Objective, Value); 6] = [
        (Objective::max_min(), &|(sinr, _)| {
            (sinr / w).fold(f64::INFINITY, |least, x| x.min(least))
        }),
        (Objective::least_power(targets.view()), &|(_, power)| *power),
        (Objective::product(), &|(sinr, _)| sinr.ln().dot(w)),
        (Objective::sum_rate(), &|(sinr, _)| rates(sinr).dot(w)),
        (Objective::proportional_fair(), &|(sinr, _)| rates(sinr).ln().dot(w)),
        (Objective::efficiency(0.5), &|(sinr, power)| rates(sinr).dot(w) / (0.5 + power)),
    ];
    for (column, (objective, value)) in table.into_iter().enumerate() {
        // The user with the most to gain gets a floor that is half the way there.
        let free = optimize(model, &objective)?;
        let k = (0..USERS)
            .min_by(|&a, &b| (free.sinr()[a] / most[a]).total_cmp(&(free.sinr()[b] / most[b])))
            .unwrap();
        let floors = only(k, 0.5 * (free.sinr()[k] + most[k]));
        let bound = optimize(model, &objective.floors(floors.view()))?;
        assert_relative_eq!(bound.sinr()[k], floors[k], max_relative = 1e-5);

        let sign = if column == 1 { -1.0 } else { 1.0 };
        for (best, floors) in [(free, floors.mapv(|_| 0.0)), (bound, floors)] {
            println!("column {column}, floors {floors}: {best}");
            let floors = Array1::from_shape_fn(USERS, |k| {
                floors[k].max(f64::from(column == 1) * targets[k])
            });
            let score = rescore(&best);
            assert_relative_eq!(best.sinr(), &score.0, max_relative = 1e-10);
            assert_relative_eq!(best.rates(), &rates(&score.0), epsilon = 1e-10);
            assert_relative_eq!(best.powers().view().sum(), score.1, max_relative = 1e-10);
            assert_relative_eq!(best.value(), value(&score), max_relative = 1e-8);
            assert!(
                best.meets_tolerance()
                    && best.sinr().iter().zip(&floors).all(|(sinr, floor)| sinr >= floor)
            );
            assert_eq!(
                (best.bounds().is_some(), best.residual().is_some()),
                (column < 2, column >= 2)
            );
            if let Some(bounds) = best.bounds() {
                let allowed = bounds.lower() * (1.0 - 1e-10)..=bounds.upper() * (1.0 + 1e-10);
                assert!(bounds.gap() <= 1e-9 && allowed.contains(&value(&score)));
            }

            let judge = |x: ArrayView1<f64>| {
                let score = sample(x);
                (
                    (&score.0 - &floors).mapv(|x| x.min(0.0)).sum(),
                    (sign * value(&score)).max(f64::MIN),
                )
            };
            // A sum of logarithms is relative already.
            let unit = if [2, 4].contains(&column) { w.sum() } else { best.value() };
            // A lead is no fault, but a large one would mean that nothing was compared. The evolution may end at a local
            // optimum, such as one with a user switched off, and then it runs again.
            let mut leads = (0..8)
                .map(|run| (sign * best.value() - evolve(run, dimensions, judge)) / unit)
                .inspect(|lead| println!("the crate leads by {lead:e}"));
            let lead = leads.find(|lead| *lead < 1e-3).expect("the evolution comes near");
            assert!(lead >= -1e-7, "the crate trails by {lead:e}");
            // No design of the evolution may be beyond the bound, which is within the gap of the value.
            assert!(
                best.bounds().is_none_or(|bounds| -lead <= bounds.gap() + 1e-11),
                "a bound is false"
            );
        }
    }
    Ok(())
}

/// Three users on two pilots, with unequal caps and priorities, where noise and interference both count.
fn network() -> Network {
    let mut dice = Dice::new(0);
    Network {
        gains: Array2::from_shape_fn((APS, USERS), |(m, k)| {
            dice.db(-120.0, -105.0) * if m == k { 10.0 } else { 1.0 }
        }),
        pilots: cellfree::Pilots::from_indices(2, &[0, 1, 0]).unwrap(),
        pilot_snr: Array1::from_elem(USERS, 3e11),
        data_snr: 3e11,
        caps: [1.0, 0.5, 2.0].to_vec().into(),
        antennas: 2,
        serving: None,
        priorities: [1.0, 2.0, 0.7].to_vec().into(),
    }
}

/// [`walk`] for a model of the uplink, from the SINRs of any powers.
fn walk_uplink<M: Model + Copy>(
    model: M,
    sinr: impl Fn(ArrayView1<f64>) -> Array1<f64>,
) -> Result<()> {
    let network = network();
    let score = |q: ArrayView1<f64>| {
        assert!(q.iter().zip(&network.caps).all(|(q, cap)| q <= cap));
        (sinr(q), q.sum())
    };
    let sample = |x: ArrayView1<f64>| score((x.powi(3) * &network.caps).view());
    walk(model, &network.priorities, (USERS, sample), |best| score(best.powers().view()))
}

#[test]
fn an_uplink_with_optimal_receivers() -> Result<()> {
    let uplink = network().build();
    let moments = Moments::new(&Local::maximum_ratio().statistics(&uplink, &Correlation::none())?)?;
    walk_uplink(&uplink, |q| moments.sinr(q, moments.optimal_weights(q).view()))
}

#[test]
fn an_uplink_with_fixed_receivers_and_its_power_problem() -> Result<()> {
    let network = network();
    let (uplink, fixed) = (network.build(), Receivers::new(network.gains.powf(-0.2).view())?);
    let sinr = |q: ArrayView1<f64>| {
        plain::terms(&network, q, fixed.view()).iter().map(plain::Terms::sinr).collect()
    };
    walk_uplink((&uplink, &fixed), sinr)?;
    walk_uplink(&Problem::new(&uplink, &fixed)?, sinr)
}

#[test]
fn statistics_with_optimal_and_fixed_weights() -> Result<()> {
    let uplink = network().build();
    let statistics =
        Local::mmse().samples(200, Seed::new(1, 0)).statistics(&uplink, &Correlation::none())?;
    let (moments, fixed) = (Moments::new(&statistics)?, Array2::ones((APS, USERS)));
    walk_uplink(&statistics, |q| moments.sinr(q, moments.optimal_weights(q).view()))?;
    walk_uplink((&statistics, fixed.view()), |q| moments.sinr(q, fixed.view()))
}

/// [`walk`] for a model of the downlink. A design of the cube is scaled down where it is over a cap.
fn walk_downlink<M: Model<Design = cellfree::downlink::Design> + Copy>(
    model: M,
    arrays: &Arrays,
) -> Result<()> {
    let rows = arrays.mean.dim().0;
    let own = Array2::from_shape_fn((rows, USERS), |(m, k)| arrays.mean[[m, k, k]].norm());
    let sample = |x: ArrayView1<f64>| {
        // The square gives room to the small amplitudes of an efficient design.
        let mut x =
            x.to_shape((rows, USERS)).unwrap().mapv(|x| 4.0 * (x - 0.36) * (x - 0.36).abs());
        // A beam and its negative are as good, so one of the two is left out.
        x *= &(&x * &own).sum_axis(Axis(0)).mapv(|signal| f64::from(signal > 0.0));
        let excess = (arrays.powers(x.view()) / &arrays.caps).mapv(|load| load.max(1.0).sqrt());
        match rows {
            1 => x /= excess.fold(1.0, |most, x| x.max(most)),
            _ => x /= &excess.insert_axis(Axis(1)),
        }
        (arrays.sinr(x.view()).0, arrays.powers(x.view()).sum())
    };
    walk(model, &arrays.priorities, (rows * USERS, sample), |best| {
        let x = best.design().amplitudes().view();
        assert!((arrays.powers(x) / &arrays.caps).iter().all(|&load| load <= 1.0 + 1e-12));
        (arrays.sinr(x).0, arrays.powers(x).sum())
    })
}

#[test]
fn a_downlink() -> Result<()> {
    let (uplink, arrays) = (network().build(), Arrays::conjugate(&network()));
    walk_downlink(
        &Downlink::builder(&uplink)
            .snr(Snr::linear(arrays.snr))
            .max_power(arrays.caps.view())
            .build()?,
        &arrays,
    )
}

#[test]
fn local_and_central_beams() -> Result<()> {
    for arrays in [Arrays::local, Arrays::central].map(|kind| kind(&network(), &mut Dice::new(0))) {
        walk_downlink(&arrays.build()?, &arrays)?;
    }
    Ok(())
}

/// On real channels, real precoders are as good as any.
#[test]
fn channels_with_free_precoders() -> Result<()> {
    let (network, mut dice) = (network(), Dice::new(0));
    let gains = &network.gains * network.data_snr;
    let sampled = Sampled {
        h: Array4::from_shape_fn((1, APS, USERS, 1), |(_, m, k, _)| {
            (gains[[m, k]].sqrt() * dice.between(0.3, 1.0)).into()
        }),
        errors: Array4::from_shape_fn((APS, USERS, 1, 1), |(m, k, ..)| {
            (0.2 * gains[[m, k]]).into()
        }),
        serving: Array2::from_shape_fn((APS, USERS), |(m, k)| (m + 1) % APS != k),
        caps: network.caps,
        priorities: network.priorities,
    };
    let score = |w: ArrayView4<Complex64>| (sampled.sinr(w), sampled.powers(w).sum());
    // Each user has the amplitude of its own AP, and a signed one of the next.
    let sample = |x: ArrayView1<f64>| {
        let mut w = Array4::zeros(sampled.h.dim());
        for k in 0..USERS {
            w[[0, k, k, 0]] = Complex64::from(1.5 * x[k]);
            w[[0, (k + 1) % APS, k, 0]] = Complex64::from(3.0 * x[USERS + k] - 1.5);
        }
        let excess = (sampled.powers(w.view()) / &sampled.caps).mapv(|load| load.max(1.0).sqrt());
        w.indexed_iter_mut().for_each(|((_, m, ..), w)| *w /= excess[m]);
        score(w.view())
    };
    walk(&sampled.build()?, &sampled.priorities, (2 * USERS, sample), |best| {
        score(best.design().precoders())
    })
}

#[test]
fn running_out_of_steps_is_one_error() -> Result<()> {
    fn check<M: Model + Copy>(model: M) -> Result<()> {
        // One step cannot show that floors so near the greatest can be met.
        let floors = optimize(model, &Objective::max_min())?.sinr() * (1.0 - 1e-6);
        let least = Objective::least_power(floors.view());
        let stationary = [
            Objective::product(),
            Objective::sum_rate(),
            Objective::proportional_fair(),
            Objective::efficiency(1.0),
        ];
        for objective in stationary.into_iter().chain([Objective::max_min(), least]) {
            for objective in [objective.clone(), objective.floors(floors.view())] {
                let outcome = Optimizer::default()
                    .max_iterations(1)
                    .solve(model, &objective)
                    .map(|best| best.value());
                let is_told = matches!(&outcome, Err(error @ Error::NotConverged { .. }) if error.to_string().contains("max_iterations"));
                assert!(is_told, "{objective:?}: {outcome:?}");
            }
        }
        Ok(())
    }

    let uplink = Scenario::new(20, 8).antennas(2).random_pilots(3).realize(1, 0)?;
    check(&uplink)?;
    check(&Local::maximum_ratio().statistics(&uplink, &Correlation::none())?)?;
    check(&Downlink::builder(&uplink).snr(Snr::db(115.0)).build()?)
}

#[test]
fn a_setting_of_the_other_link_is_refused() -> Result<()> {
    let (uplink, objective) = (network().build(), Objective::max_min());
    let error = Optimizer::default().non_negative().solve(&uplink, &objective).unwrap_err();
    assert!(error.to_string().contains("non_negative"), "{error}");
    let beams = Arrays::conjugate(&network()).build()?;
    assert!(matches!(
        Optimizer::default().start(&Powers::full(&uplink)).solve(&beams, &objective),
        Err(Error::Incompatible { argument: "start", other: "a downlink", .. })
    ));
    Ok(())
}
