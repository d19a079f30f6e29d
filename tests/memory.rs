//! What the crate allocates. Counting needs its own allocator, and so its own program.

use allocation_counter::measure;
use cellfree::channel::{Area, Layout, Shadowing};
use cellfree::limits::{MAX_APS, MAX_DENSE, MAX_USERS};
use cellfree::maxmin::{self, Alternating, Joint, Workspace};
use cellfree::ndarray::{Array2, arr0};
use cellfree::num_complex::Complex64;
use cellfree::receiver::{Eigen, ReceiverSolver};
use cellfree::study::Study;
use cellfree::units::{Decibels, Distance};
use cellfree::{
    Error, Fading, Objective, Pilots, Powers, Receivers, Result, Scenario, Seed, Uplink,
    montecarlo, optimize,
};

const SEED: Seed = Seed::new(0, 0);

/// The most bytes that `work` holds at once on this thread.
fn peak<T>(work: impl FnOnce() -> Result<T>) -> u64 {
    measure(|| drop(work().unwrap())).bytes_max
}

#[track_caller]
fn refused_at_once<T>(work: impl FnOnce() -> Result<T>) {
    let used = measure(|| assert!(matches!(work(), Err(Error::TooLarge { .. }))));
    assert!(used.bytes_total < 1000, "{used:?}");
}

#[test]
fn sizes_past_the_limits_are_refused_before_any_allocation() -> Result<()> {
    let (one, complex, flag) = (arr0(1.0), arr0(Complex64::ONE), arr0(true));
    for (aps, users) in
        [(MAX_APS + 1, 1), (1, MAX_USERS + 1), (MAX_APS, MAX_USERS), (1 << 31, 1 << 31)]
    {
        refused_at_once(|| Fading::from_linear(one.broadcast((aps, users)).unwrap()));
        refused_at_once(|| Fading::from_db(one.broadcast((aps, users)).unwrap()));
        refused_at_once(|| Receivers::new(one.broadcast((aps, users)).unwrap()));
        refused_at_once(|| {
            Scenario::new(aps, users).serving(flag.broadcast((aps, users)).unwrap()).realize(0, 0)
        });
    }
    let small = Scenario::new(3, 2).realize(0, 0)?;
    let (powers, receivers) = (Powers::full(&small), Receivers::uniform(&small));
    for huge in [1 << 40, usize::MAX] {
        refused_at_once(|| Scenario::new(huge, 1).realize(0, 0));
        refused_at_once(|| Scenario::new(1, huge).realize(0, 0));
        refused_at_once(|| Scenario::new(3, 2).antennas(huge).realize(0, 0));
        refused_at_once(|| Layout::uniform(Area::default(), huge, huge, SEED));
        refused_at_once(|| Pilots::orthogonal(huge));
        refused_at_once(|| Pilots::random(2, huge, SEED));
        refused_at_once(|| Pilots::balanced(2, huge, SEED));
        refused_at_once(|| small.fading().rayleigh(huge, SEED));
        refused_at_once(|| montecarlo::simulate(&small, &powers, &receivers, huge, SEED));
        refused_at_once(|| Study::new(Scenario::new(3, 2), 0).run(0..huge as u64, |_| Ok(())));
    }
    let long = one.broadcast(1 << 40).unwrap();
    refused_at_once(|| Powers::new(long));
    refused_at_once(|| Objective::targets_from_rates(long));
    refused_at_once(|| Scenario::new(1, 1 << 40).max_power(long).realize(0, 0));
    refused_at_once(|| Pilots::from_sequences(complex.broadcast((1 << 40, 2)).unwrap()));
    let correlated = Shadowing::correlated_users(Decibels::new(4.0), Distance::meters(9.0));
    refused_at_once(|| Scenario::new(1, MAX_USERS).shadowing(correlated).realize(0, 0));

    for (aps, users) in [(MAX_DENSE + 1, 2), (2, MAX_DENSE + 1)] {
        let uplink = Scenario::new(aps, users).realize(0, 0)?;
        let powers = Powers::full(&uplink);
        refused_at_once(|| Eigen::default().solve(&uplink, &powers));
        refused_at_once(|| Alternating::default().solve(&uplink));
        assert!(Alternating::default().solve(&uplink).unwrap_err().to_string().contains("Joint"));
    }
    Ok(())
}

#[test]
fn a_huge_pilot_length_costs_nothing() {
    for rule in [
        Scenario::random_pilots,
        Scenario::balanced_pilots,
        Scenario::greedy_pilots,
        Scenario::pilots_and_clusters,
    ] {
        let used = peak(|| {
            let uplink = rule(Scenario::new(8, 3), usize::MAX).realize(0, 0)?;
            let best = maxmin::solve(&uplink)?;
            montecarlo::simulate(&uplink, best.powers(), best.receivers(), 10, SEED)
        });
        assert!(used < 20_000, "{used} bytes");
    }
}

#[test]
fn a_simulation_needs_no_memory_for_its_samples() -> Result<()> {
    let uplink = Scenario::new(8, 3).realize(0, 0)?;
    let (powers, receivers) = (Powers::full(&uplink), Receivers::uniform(&uplink));
    let used = |samples| peak(|| montecarlo::simulate(&uplink, &powers, &receivers, samples, SEED));
    assert_eq!(used(10), used(10_000));
    Ok(())
}

#[test]
fn iterations_in_a_workspace_allocate_nothing() -> Result<()> {
    let base = Scenario::new(100, 40);
    for scenario in [
        base.clone().random_pilots(20),
        base.clone().random_pilots(2),
        base.clone().random_pilots(5).serving_strongest(10),
        base.random_pilots(5).serving_strongest(80),
    ] {
        let (uplink, mut workspace) = (scenario.realize(1, 0)?, Workspace::default());
        let mut solve = |tolerance| {
            let mut iterations = 0;
            let used = measure(|| {
                iterations = Joint::default()
                    .tolerance(tolerance)
                    .solve_in(&uplink, &mut workspace)
                    .unwrap()
                    .iterations()
            });
            (used.count_total, iterations)
        };
        let [first, short, long] = [1e-12, 0.5, 1e-12].map(&mut solve);
        assert!(
            long.1 > short.1 + 10 && long.0 == short.0 && long.0 < first.0,
            "{first:?} {short:?} {long:?}"
        );
    }
    Ok(())
}

/// With the caller's copy, this is at most 4 times the size of the gains.
#[test]
fn a_solve_holds_less_than_three_copies_of_the_gains() -> Result<()> {
    let drawn = Scenario::new(1000, 400)
        .area(Area::wrapped(Distance::kilometers(3.16)))
        .random_pilots(20)
        .realize(1, 0)?;
    // faer allocates a few MB on each thread the first time that it multiplies.
    let _ = maxmin::solve(&Scenario::new(20, 40).random_pilots(1).realize(1, 0)?)?;
    let gains: Array2<f64> = drawn.fading().view().to_owned();
    let used = peak(|| {
        let builder = Uplink::builder(Fading::from_linear(gains.view())?, drawn.pilots().clone());
        maxmin::solve(&builder.pilot_snr(drawn.data_snr()).data_snr(drawn.data_snr()).build()?)
    });
    assert!(used < 3 * 8 * gains.len() as u64, "{used} bytes");
    Ok(())
}

/// With the caller's copy and the uplink, this is well within 6 times the size of the gains.
#[test]
fn the_downlink_adds_less_than_two_copies_of_the_gains() -> Result<()> {
    let uplink = Scenario::new(1000, 400)
        .area(Area::wrapped(Distance::kilometers(3.16)))
        .random_pilots(100)
        .realize(1, 0)?;
    let _ = maxmin::solve(&Scenario::new(20, 40).random_pilots(1).realize(1, 0)?)?;
    let used = peak(|| {
        optimize(
            &cellfree::Downlink::builder(&uplink).snr(uplink.data_snr()).build()?,
            &Objective::max_min(),
        )
    });
    assert!(used < 2 * 8 * 1000 * 400, "{used} bytes");
    Ok(())
}

/// With the caller's copy and the uplink, this is at most 4 times the size of the gains.
#[test]
fn every_objective_adds_less_than_two_copies_of_the_gains() -> Result<()> {
    use cellfree::downlink::Beams;

    // So many share a pilot that the sum rate switches users off.
    let area = Area::wrapped(Distance::kilometers(3.16));
    let uplink = Scenario::new(1000, 400).area(area).random_pilots(20).realize(1, 0)?;
    let link = cellfree::Downlink::builder(&uplink).snr(uplink.data_snr()).build()?;
    let floors = optimize(&link, &Objective::max_min())?.sinr() * 0.7;
    let mut has_dropped = false;
    for goal in [
        Objective::least_power(floors.view()),
        Objective::sum_rate(),
        Objective::sum_rate().floors(floors.view()),
        Objective::proportional_fair(),
        Objective::efficiency(1000.0),
    ] {
        let used = peak(|| {
            let best = optimize(&Beams::conjugate(&link), &goal)?;
            has_dropped |= best.sinr().iter().any(|&sinr| sinr < 1e-9);
            Ok(best)
        });
        // The first copy is the buffer that the last solve left to this thread.
        assert!(used < 8 * 1000 * 400, "{used} bytes for {goal:?}");
    }
    assert!(has_dropped);
    Ok(())
}

#[test]
fn combiners_need_no_more_memory_for_more_samples() -> Result<()> {
    use cellfree::combining::{Central, Local};

    let (uplink, none) = (
        Scenario::textbook(10, 6).uncorrelated().realize(1, 0)?,
        cellfree::channel::Correlation::none(),
    );
    let seed = cellfree::Seed::new(1, 0);
    let local = |samples| peak(|| Local::mmse().samples(samples, seed).statistics(&uplink, &none));
    let central =
        |samples| peak(|| Central::mmse().samples(samples, seed).statistics(&uplink, &none));
    assert!(local(200) >= local(20_000) && central(200) >= central(20_000));
    Ok(())
}

#[test]
fn sampled_beams_take_little_more_than_they_keep() -> Result<()> {
    let (uplink, none) = (
        Scenario::textbook(100, 40).uncorrelated().realize(1, 0)?,
        cellfree::channel::Correlation::none(),
    );
    let link = cellfree::Downlink::builder(&uplink).snr(uplink.data_snr()).build()?;
    let local = cellfree::combining::Local::partial_mmse().samples(16, SEED);
    let beams = || cellfree::with_threads(1, || local.beams(&link, &none));
    let (used, kept) = (peak(beams) as f64, beams()?.memory() as f64);
    assert!((1.0..1.3).contains(&(used / kept)), "{used} bytes for {kept}");
    Ok(())
}
