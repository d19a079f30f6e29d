//! The search of links, active APs and pilots.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use approx::assert_relative_eq;
use cellfree::assignment::{Choice, Found, Judge, Search};
use cellfree::channel::{Area, Correlation};
use cellfree::combining::{Central, Local};
use cellfree::downlink::{Amplitudes, Beams, Consumption};
use cellfree::ndarray::{Array1, Array2, Axis, array};
use cellfree::units::{Distance, Frequency, Power};
use cellfree::{
    Downlink, Error, Fading, Objective, Powers, Result, Scenario, Seed, Snr, Uplink, maxmin,
    optimize,
};
use serde_json::Value;

use crate::bad_input::refused;
use crate::common::case::more;
use crate::common::random::Dice;

const LINKS: &[Choice] = &[Choice::Links];
const ALL: &[Choice] = &[Choice::Links, Choice::Aps, Choice::Pilots];

fn rows(name: &str) -> Vec<(Uplink, Value)> {
    let draw = |row: &Value| {
        let (given, drop) = (&row["scenario"], row["drop"].as_u64().unwrap());
        let count = |key: &str| given[key].as_u64().map(|count| count as usize);
        let size = (count("aps").unwrap(), count("users").unwrap());
        let scenario = match (count("pilot_length"), given["pilots"].is_null()) {
            (None, _) => Scenario::textbook(size.0, size.1).uncorrelated().serving_all(),
            (Some(length), true) => Scenario::new(size.0, size.1).random_pilots(length),
            (Some(length), false) => {
                Scenario::new(size.0, size.1).balanced_pilots(length).antennas(4)
            }
        };
        let area = Area::wrapped(Distance::meters(given["side"].as_f64().unwrap_or(1000.0)));
        (scenario.area(area).realize(1, drop).unwrap(), row.clone())
    };
    more("search")[name].as_array().unwrap().iter().map(draw).collect()
}

fn number(row: &Value, key: &str) -> f64 {
    row[key].as_f64().unwrap()
}

fn mean(values: Vec<f64>) -> f64 {
    Array1::from(values).mean().unwrap()
}

/// The most users of an AP, the most APs of a user, and the active APs.
fn counts(found: &Found) -> [usize; 3] {
    let links = found.serving().mapv(usize::from);
    let [of_aps, of_users] = [1, 0].map(|axis| links.sum_axis(Axis(axis)));
    [
        *of_aps.iter().max().unwrap(),
        *of_users.iter().max().unwrap(),
        of_aps.iter().filter(|&&n| n > 0).count(),
    ]
}

fn on_downlink(uplink: &Uplink, snr: Snr) -> Result<Beams> {
    Ok(Beams::conjugate(&Downlink::builder(uplink).snr(snr).build()?))
}

#[test]
fn links_beat_the_rules_and_the_plain_search() -> Result<()> {
    let mut ratios = Vec::new();
    for (uplink, row) in rows("links") {
        let limit = number(&row, "users_per_ap") as usize;
        let found = Search::over(LINKS).users_per_ap(limit).solve(&uplink, &Judge::default())?;
        assert!(counts(&found)[0] <= limit && found.failed_solves() == 0);
        assert!(found.value() >= number(&row, "strongest").max(number(&row, "by_share")));
        assert_relative_eq!(
            found.value(),
            maxmin::solve(found.uplink())?.bounds().lower(),
            max_relative = 2e-9
        );
        assert_relative_eq!(found.bound().unwrap(), number(&row, "all"), max_relative = 1e-8);
        ratios.push(found.value() / number(&row, "plain"));
    }
    assert!(mean(ratios) > 1.0);
    Ok(())
}

#[test]
fn aps_come_near_enumeration_and_beat_the_rule_and_the_plain_search() -> Result<()> {
    let (mut small, mut large) = (Vec::new(), Vec::new());
    for (uplink, row) in rows("aps") {
        let targets = Objective::least_power(
            Array1::from_elem(uplink.users(), number(&row, "targets")).view(),
        );
        let (snr, cost) = (Snr::linear(number(&row, "snr")), number(&row, "ap_cost"));
        let judge = Judge::downlink(snr, targets.clone()).ap_cost(cost);
        let found = Search::over(&[Choice::Aps]).solve(&uplink, &judge)?;
        let power = optimize(&on_downlink(found.uplink(), snr)?, &targets)?.value();
        assert_relative_eq!(
            found.value(),
            power + cost * counts(&found)[2] as f64,
            max_relative = 1e-12
        );
        match row["best"].as_f64() {
            Some(best) => small.push(found.value() / best),
            None => large.push(found.value() / number(&row, "plain").min(number(&row, "rule"))),
        }
    }
    assert!(mean(small) < 1.01 && mean(large) < 1.0);
    Ok(())
}

#[test]
fn pilots_match_the_plain_search_under_any_judge() -> Result<()> {
    let mut ratios = Vec::new();
    for (uplink, row) in rows("pilots") {
        let snr = Snr::linear(number(&row, "snr"));
        let judge = match row["judge"].as_str().unwrap() {
            "uplink sum_rate" => Judge::uplink(Objective::sum_rate()),
            "downlink sum_rate" => Judge::downlink(snr, Objective::sum_rate()),
            _ => Judge::downlink(snr, Objective::max_min()),
        };
        ratios.push(
            Search::over(&[Choice::Pilots]).solve(&uplink, &judge)?.value() / number(&row, "plain"),
        );
    }
    assert!(mean(ratios) >= 1.0);
    Ok(())
}

type Score = Box<dyn Fn(&Uplink) -> Result<f64>>;

/// Judges, each with a separate way to its value. Least power is negated.
fn judges(uplink: &Uplink) -> Result<Vec<(Judge, Score)>> {
    let (snr, none) = (uplink.data_snr(), Correlation::none());
    let floors = maxmin::solve(uplink)?.sinr() * 0.2;
    let (local, central) =
        (Local::mmse().samples(16, Seed::new(1, 0)), Central::mmse().samples(16, Seed::new(1, 0)));
    let watts = Consumption::new(Power::watts(0.2), Frequency::megahertz(20.0))
        .data_share(1.0)
        .circuits(Power::watts(0.3));
    let watts = watts.asleep(Power::watts(0.02)).links(Power::watts(0.01));
    let fair = Objective::proportional_fair().floors((&floors * 0.1).view());
    Ok(vec![
        (Judge::default(), Box::new(|x| Ok(maxmin::solve(x)?.bounds().lower()))),
        (
            Judge::default().uniform_receivers(),
            Box::new(|x| Ok(maxmin::baseline(x)?.bounds().lower())),
        ),
        (
            Judge::uplink(Objective::sum_rate()),
            Box::new(|x| Ok(optimize(x, &Objective::sum_rate())?.value())),
        ),
        (
            Judge::uplink(Objective::max_min().floors((&floors * 1e-9).view())),
            Box::new(|x| Ok(maxmin::solve(x)?.bounds().lower())),
        ),
        (
            Judge::uplink(Objective::least_power(floors.view())),
            Box::new(move |x| {
                Ok(-optimize(x, &Objective::least_power(floors.view()))?.powers().view().sum())
            }),
        ),
        (
            Judge::default().local(local.clone(), &none),
            Box::new(move |x| Ok(local.solve(x, &Correlation::none())?.bounds().unwrap().lower())),
        ),
        (
            Judge::downlink(snr, fair.clone()),
            Box::new(move |x| Ok(optimize(&on_downlink(x, snr)?, &fair)?.value())),
        ),
        (
            Judge::downlink(snr, Objective::max_min()).central(central.clone(), &none),
            Box::new(move |x| {
                let beams =
                    central.beams(&Downlink::builder(x).snr(snr).build()?, &Correlation::none())?;
                Ok(optimize(&beams, &Objective::max_min())?.value())
            }),
        ),
        (
            Judge::downlink(snr, Objective::efficiency(0.0)).consumption(watts.clone()),
            Box::new(move |x| {
                let beams = on_downlink(x, snr)?;
                watts.bits_per_joule(&beams, optimize(&beams, &watts.objective(&beams)?)?.design())
            }),
        ),
    ])
}

#[test]
fn every_judge_gives_its_exact_value_within_the_limits_and_never_loses() -> Result<()> {
    for seed in 0..12 {
        let mut dice = Dice::new(seed);
        let drawn = Scenario::new(9, 4).area(Area::wrapped(Distance::meters(400.0))).antennas(2);
        let uplink = drawn.random_pilots(2).serving_strongest(2).realize(seed, 0)?;
        let limits = [4, 2 + dice.below(3), 8];
        let search = Search::over([LINKS, ALL][seed as usize % 2]).budget(dice.pick([1, 15, 60]));
        let search = search.users_per_ap(limits[0]).aps_per_user(limits[1]).active_aps(limits[2]);
        // The judges of max-min on maximum ratio.
        const BOUNDED: [usize; 3] = [0, 1, 3];
        for (place, (judge, score)) in judges(&uplink)?.into_iter().enumerate() {
            let found = search.solve(&uplink, &judge)?;
            let (value, start) = (score(found.uplink())?, score(&uplink)?);
            assert_relative_eq!(found.value().abs(), value.abs(), max_relative = 1e-7);
            assert!(value >= start - 1e-8 * start.abs(), "seed {seed}: {found}");
            assert!(counts(&found).iter().zip(limits).all(|(count, limit)| *count <= limit));
            assert_eq!(
                (found.bound().is_some(), found.failed_solves()),
                (BOUNDED.contains(&place), 0)
            );
            assert!(found.bound().unwrap_or(f64::INFINITY) >= value * (1.0 - 1e-11));
            assert!(found.fresh_value().is_none_or(|fresh| fresh != found.value()));
        }
    }
    Ok(())
}

#[test]
fn hard_networks_come_down_to_the_limits() -> Result<()> {
    for seed in 0..60 {
        let uplink = Dice::new(seed).hard().build();
        let found =
            Search::over(ALL).aps_per_user(2).budget(25).solve(&uplink, &Judge::default())?;
        assert!(counts(&found)[1] <= 2, "seed {seed}");
        assert_relative_eq!(
            found.value(),
            maxmin::solve(found.uplink())?.bounds().lower(),
            max_relative = 2e-9
        );
    }
    Ok(())
}

#[test]
fn tight_limits_are_met_by_handovers_and_impossible_ones_are_named() -> Result<()> {
    let with = |gains: Array2<f64>| {
        let drawn = Scenario::new(3, 3).realize(1, 0)?;
        drawn.to_builder().fading(Fading::from_linear((gains * 1e-11).view())?).build()
    };
    let (one_each, fair) = (Search::over(LINKS).users_per_ap(1), Judge::default());
    let chain = with(array![[1.0, 9.0, 0.0], [0.0, 1.0, 9.0], [0.0, 0.0, 1e-3]])?;
    assert_eq!(one_each.solve(&chain, &fair)?.serving(), Array2::<u8>::eye(3).mapv(|x| x == 1));
    let crowded = with(array![[1.0, 1.0, 1.0], [0.0, 0.0, 1.0], [0.0, 0.0, 1.0]])?;
    refused(one_each.solve(&crowded, &fair), &["users_per_ap is 1", "too few places, by 1"]);
    refused(
        one_each.clone().active_aps(2).solve(&chain, &fair),
        &["active_aps is 2", "1 fewer than the 3 users"],
    );
    refused(
        Search::over(LINKS).active_aps(1).solve(&chain, &fair),
        &["active_aps is 1", "no network was found"],
    );
    refused(
        Search::over(&[Choice::Pilots]).aps_per_user(1).solve(&chain, &fair),
        &["aps_per_user is 1", "1 more"],
    );
    refused(Search::over(&[]).solve(&chain, &fair), &["choices"]);
    refused(one_each.solve(&chain, &fair.clone().ap_cost(1.0)), &["ap_cost is 1", "least power"]);
    refused(one_each.solve(&chain, &fair.non_negative()), &["a downlink"]);

    let greedy = Judge::uplink(Objective::least_power(array![1e3, 1e3, 1e3].view()));
    let Err(Error::Infeasible { factor, .. }) = one_each.solve(&chain, &greedy) else { panic!() };
    assert_relative_eq!(
        1e3 * factor,
        one_each.solve(&chain, &Judge::default())?.value(),
        max_relative = 1e-6
    );
    Ok(())
}

#[test]
fn an_own_judge_keeps_its_budget_and_can_be_cancelled() -> Result<()> {
    let (uplink, calls) =
        (Scenario::new(30, 10).random_pilots(4).realize(1, 0)?, Arc::new(AtomicUsize::new(0)));
    let counted = calls.clone();
    let judge = Judge::default().own(move |uplink| {
        counted.fetch_add(1, Relaxed);
        Ok(maxmin::baseline(uplink)?.min_rate())
    });
    let search = Search::over(ALL).users_per_ap(2).budget(80);
    let found = search.solve(&uplink, &judge)?;
    assert!((5..=80).contains(&calls.swap(0, Relaxed)) && found.bound().is_none());
    assert_eq!(cellfree::with_threads(3, || search.solve(&uplink, &judge))?, found);
    calls.store(0, Relaxed);
    let ended =
        cellfree::with_cancel(move || calls.load(Relaxed) > 3, || search.solve(&uplink, &judge));
    assert_eq!(ended, Err(Error::Cancelled));
    refused(search.solve(&uplink, &Judge::default().own(|_| Ok(f64::NAN))), &["the score is NaN"]);
    Ok(())
}

#[test]
fn a_consumption_counts_sleeping_aps_and_links() -> Result<()> {
    let uplink = Scenario::new(4, 2).realize(1, 0)?;
    let mask = array![[true, true], [false, false], [false, true], [false, false]];
    let beams = on_downlink(&uplink.to_builder().serving(mask.view()).build()?, Snr::db(115.0))?;
    let design = beams.evaluate(&beams.equal_powers())?;
    let plain = Consumption::new(Power::watts(0.2), Frequency::hertz(1e9))
        .data_share(1.0)
        .fronthaul(Power::watts(1.0), 0.5)
        .always_awake();
    let watts = plain.asleep(Power::watts(0.1)).links(Power::watts(0.01));
    let drawn = 2.0 * (0.2 + 1.0 + 0.5 * design.sum_rate()) + 2.0 * 0.1 + 3.0 * 0.01;
    assert_relative_eq!(
        watts.bits_per_joule(&beams, &design)?,
        1e9 * design.sum_rate() / drawn,
        max_relative = 1e-12
    );
    Ok(())
}

#[test]
fn an_own_value_outlives_later_settings() -> Result<()> {
    let (uplink, none) = (Scenario::new(6, 3).realize(1, 0)?, Correlation::none());
    let judge = Judge::default()
        .own(|x| Ok(-(x.serving().map_or(18, |mask| mask.iter().filter(|x| **x).count()) as f64)));
    for judge in [judge.clone().uniform_receivers(), judge.local(Local::maximum_ratio(), &none)] {
        assert!(Search::over(LINKS).solve(&uplink, &judge)?.value() <= -3.0);
    }
    Ok(())
}

#[test]
fn a_link_costs_in_least_power_and_in_efficiency() -> Result<()> {
    let uplink = Scenario::new(8, 3).antennas(4).realize(1, 0)?;
    let least = Objective::least_power((maxmin::solve(&uplink)?.sinr() * 0.5).view());
    for (objective, is_least) in [(least, true), (Objective::efficiency(1.0), false)] {
        let found = Search::over(LINKS)
            .solve(&uplink, &Judge::uplink(objective.clone()).link_cost(0.02))?;
        let links = found.serving().iter().filter(|&&serves| serves).count() as f64;
        let value = match is_least {
            true => cellfree::optimize(found.uplink(), &objective)?.value() + 0.02 * links,
            false => {
                cellfree::optimize(found.uplink(), &Objective::efficiency(1.0 + 0.02 * links))?
                    .value()
            }
        };
        assert!(links < 12.0);
        assert_relative_eq!(found.value(), value, max_relative = 1e-7);
    }
    Ok(())
}

/// Most of the links of the APs that stay on must be cut, within the budget.
#[test]
fn links_and_aps_at_once_cut_costly_links_as_well_as_one_after_the_other() -> Result<()> {
    let uplink = Scenario::new(100, 40).random_pilots(10).antennas(4).realize(1, 0)?;
    let snr = Snr::db(115.0);
    let fair = cellfree::optimize(&on_downlink(&uplink, snr)?, &Objective::max_min())?;
    let least = Objective::least_power((fair.sinr() * 0.5).view());
    let judge = Judge::downlink(snr, least).ap_cost(2.0).link_cost(0.02);
    let aps = Search::over(&[Choice::Aps]).solve(&uplink, &judge)?;
    let in_turn = Search::over(LINKS).solve(aps.uplink(), &judge)?.value();
    let at_once = Search::over(&[Choice::Links, Choice::Aps]).solve(&uplink, &judge)?.value();
    assert!(at_once < 1.02 * in_turn, "{at_once} against {in_turn}");
    Ok(())
}

/// The best value among these masks. Those that leave a user unserved do not count.
fn enumerated(
    uplink: &Uplink,
    masks: impl Iterator<Item = Array2<bool>>,
    value: impl Fn(&Uplink) -> Result<f64>,
) -> f64 {
    let values = masks
        .filter_map(|mask| value(&uplink.to_builder().serving(mask.view()).build().ok()?).ok());
    values.fold(f64::NEG_INFINITY, f64::max)
}

fn level(uplink: &Uplink) -> Result<f64> {
    Ok(maxmin::solve(uplink)?.bounds().lower())
}

/// Each set of the uplink's APs, with their links.
fn subsets(uplink: &Uplink) -> impl Iterator<Item = Array2<bool>> {
    let given = move |link| uplink.serving().is_none_or(|mask| mask[link]);
    (1usize..1 << uplink.aps()).map(move |set| {
        Array2::from_shape_fn((uplink.aps(), uplink.users()), |(m, k)| {
            set >> m & 1 == 1 && given((m, k))
        })
    })
}

fn active(mask: &Array2<bool>) -> usize {
    mask.outer_iter().filter(|ap| ap.iter().any(|&serves| serves)).count()
}

fn small(aps: usize, users: usize) -> Scenario {
    Scenario::new(aps, users)
        .area(Area::wrapped(Distance::meters(400.0)))
        .antennas(4)
        .random_pilots(2)
}

#[test]
fn as_many_places_as_users_reach_the_best_permutation() -> Result<()> {
    for drop in 10..20 {
        let uplink = small(4, 4).realize(1, drop)?;
        let masks = (0..256)
            .map(|code: usize| Array2::from_shape_fn((4, 4), |(m, k)| code >> (2 * m) & 3 == k));
        let (best, search) =
            (enumerated(&uplink, masks, level), Search::over(LINKS).users_per_ap(1));
        let found = search.solve(&uplink, &Judge::default())?;
        assert_relative_eq!(found.value(), best, max_relative = 1e-8);
        assert!(found.converged() && found.to_string().contains("a local optimum"));
        let _ = search.solve(
            &uplink,
            &Judge::uplink(Objective::least_power(Array1::from_elem(4, 0.9 * best).view())),
        )?;

        // The matching on 1 / gain is a start, whatever the budget.
        let masks = (0..256)
            .map(|code: usize| Array2::from_shape_fn((4, 4), |(m, k)| code >> (2 * m) & 3 == k));
        let cost = |mask: &Array2<bool>| (mask.mapv(f64::from) / uplink.fading().view()).sum();
        let matching = masks
            .filter(|mask| active(&mask.t().to_owned()) == 4)
            .min_by(|a, b| cost(a).total_cmp(&cost(b)));
        let cut = search.budget(1).solve(&uplink, &Judge::default())?;
        assert!(cut.value() >= enumerated(&uplink, matching.into_iter(), level) * (1.0 - 1e-8));
        assert!(!cut.converged() && !cut.to_string().contains("optimum"));
    }
    Ok(())
}

#[test]
fn few_active_aps_find_their_cover_and_the_best_one() -> Result<()> {
    let (aps, fair) = (Search::over(&[Choice::Aps]), Judge::default());
    let wide = Scenario::new(60, 30).random_pilots(5).serving_strongest(5).realize(1, 1)?;
    assert_eq!(counts(&aps.clone().active_aps(8).aps_per_user(5).solve(&wide, &fair)?)[2], 8);
    for drop in 0..5 {
        let uplink = small(10, 6).serving_strongest(3).realize(1, drop)?;
        let is_cover = |mask: &Array2<bool>| active(&mask.t().to_owned()) == 6;
        let least = subsets(&uplink).filter(is_cover).map(|mask| active(&mask)).min().unwrap();
        let best =
            enumerated(&uplink, subsets(&uplink).filter(|mask| active(mask) == least), level);
        assert_relative_eq!(
            aps.clone().active_aps(least).aps_per_user(3).solve(&uplink, &fair)?.value(),
            best,
            max_relative = 1e-8
        );
    }
    let idle =
        small(2, 1).realize(1, 0)?.to_builder().serving(array![[true], [false]].view()).build()?;
    let judge =
        Judge::downlink(Snr::db(115.0), Objective::max_min()).max_power(array![0.0, 1.0].view());
    assert_eq!(aps.solve(&idle, &judge)?.serving(), array![[false], [true]]);
    Ok(())
}

#[test]
fn a_score_steers_the_search_and_may_forbid_networks() -> Result<()> {
    let uplink = small(8, 3).realize(1, 0)?;
    let with_steps = |x: &Uplink| {
        let count = x.serving().map_or(8, |mask| active(&mask.to_owned()));
        let rate = cellfree::sinr::evaluate(x, &Powers::full(x), &cellfree::Receivers::uniform(x))?
            .sum_rate();
        Ok(if count > 3 { f64::NEG_INFINITY } else { rate - 0.3 * count.div_ceil(2) as f64 })
    };
    let found = Search::over(&[Choice::Aps]).solve(&uplink, &Judge::default().own(with_steps))?;
    assert!(
        found.converged() && found.value() == enumerated(&uplink, subsets(&uplink), with_steps)
    );

    // This score has nothing to do with any rate.
    let wanted = Array2::from_shape_fn((8, 3), |(m, k)| (m + k) % 3 == 0);
    let (mask, pilots) = (wanted.clone(), [1, 1, 0]);
    let likeness = move |x: &Uplink| {
        let links =
            x.serving().map_or(0, |own| own.iter().zip(&mask).filter(|(a, b)| a == b).count());
        Ok((links
            + x.pilots().indices().unwrap().iter().zip(pilots).filter(|(a, b)| *a == b).count())
            as f64)
    };
    let found = Search::over(ALL).solve(&uplink, &Judge::default().own(likeness))?;
    assert_eq!((found.serving(), found.uplink().pilots().indices()), (wanted, Some(&pilots[..])));
    refused(
        Search::over(LINKS).solve(&uplink, &Judge::default().own(|_| Ok(f64::NEG_INFINITY))),
        &["the score is -inf"],
    );
    Ok(())
}

#[test]
fn fixed_powers_are_scored_as_they_are() -> Result<()> {
    use cellfree::receiver::{LowRank, ReceiverSolver};

    let (uplink, snr) = (small(6, 4).realize(1, 0)?, Snr::db(115.0));
    let given = Powers::new(array![1.0, 0.2, 0.5, 0.1].view())?;
    let sum = |x: &Uplink, q: Powers| {
        Ok(cellfree::sinr::evaluate(x, &q, &LowRank::default().solve(x, &q)?)?.sum_rate())
    };
    let sent = move |x: &Uplink, exponent: f64| {
        let beams = on_downlink(x, snr)?;
        Ok(beams.evaluate(&beams.fractional_powers(exponent)?)?.sum_rate())
    };
    let (up, down) =
        (Judge::uplink(Objective::sum_rate()), Judge::downlink(snr, Objective::sum_rate()));
    let cases: [(Judge, Score); 6] = [
        (up.clone().full_powers(), Box::new(move |x| sum(x, Powers::full(x)))),
        (
            up.clone().fractional_powers(-0.5),
            Box::new(move |x| sum(x, Powers::fractional(x, -0.5)?)),
        ),
        (up.clone().powers(&given), Box::new(move |x| sum(x, given.clone()))),
        (down.clone().equal_powers(), Box::new(move |x| sent(x, 0.0))),
        (
            down.clone().equal_eta(),
            Box::new(move |x| {
                let link = Downlink::builder(x).snr(snr).build()?;
                Ok(Beams::conjugate(&link).evaluate(&Amplitudes::equal_eta(&link))?.sum_rate())
            }),
        ),
        (down.clone().fractional_powers(0.5), Box::new(move |x| sent(x, 0.5))),
    ];
    for (judge, score) in cases {
        let found = Search::over(&[Choice::Aps]).active_aps(3).solve(&uplink, &judge)?;
        let best = enumerated(&uplink, subsets(&uplink).filter(|mask| active(mask) <= 3), score);
        assert_relative_eq!(found.value(), best, max_relative = 1e-9);
    }
    let mmse = down
        .clone()
        .equal_eta()
        .local(Local::mmse().samples(10, Seed::new(1, 0)), &Correlation::none());
    for (judge, cure) in
        [(down.full_powers(), "equal_eta"), (up.clone().equal_eta(), "full"), (mmse, "conjugate")]
    {
        refused(Search::over(LINKS).solve(&uplink, &judge), &[cure]);
    }
    refused(
        Search::over(LINKS)
            .solve(&uplink, &up.powers(&Powers::new(array![1.0, 2.0, 1.0, 1.0].view())?)),
        &["powers[1] is 2"],
    );
    Ok(())
}

#[test]
fn each_ap_user_and_link_has_its_own_limit_and_cost() -> Result<()> {
    let (uplink, snr) = (small(6, 3).realize(1, 0)?, Snr::db(115.0));
    let (users, aps) = ([0, 1, 3, 1, 0, 2], [1, 3, 2]);
    let found = Search::over(LINKS)
        .users_of_each_ap(&users)
        .aps_of_each_user(&aps)
        .solve(&uplink, &Judge::default())?;
    for (axis, limits) in [(1, &users[..]), (0, &aps)] {
        assert!(
            found
                .serving()
                .mapv(usize::from)
                .sum_axis(Axis(axis))
                .iter()
                .zip(limits)
                .all(|(count, limit)| count <= limit)
        );
    }
    refused(
        Search::over(LINKS).users_of_each_ap(&aps).solve(&uplink, &Judge::default()),
        &["users_per_ap", "6 APs"],
    );

    let targets = Objective::least_power(Array1::from_elem(3, 0.2).view());
    let (of_aps, of_links) = (
        array![0.9, 0.1, 0.5, 0.2, 0.7, 0.3],
        Array2::from_shape_fn((6, 3), |(m, k)| 0.01 * (m * k) as f64),
    );
    let costs = |x: &Uplink| {
        let links = x.serving().unwrap().mapv(f64::from);
        links.sum_axis(Axis(1)).mapv(|count| count.min(1.0)).dot(&of_aps)
            + (links * &of_links).sum()
    };
    let best = enumerated(&uplink, subsets(&uplink), |x| {
        Ok(-cellfree::optimize(&on_downlink(x, snr)?, &targets)?.value() - costs(x))
    });
    let watts = Consumption::new(Power::watts(1.0), Frequency::megahertz(20.0))
        .data_share(1.0)
        .circuits_per_ap(&of_aps.mapv(|cost| Power::watts(cost + 0.05)).to_vec())
        .asleep(Power::watts(0.05))
        .per_link(of_links.mapv(Power::watts).view());
    let plain = Judge::downlink(snr, targets);
    for (judge, idle) in [
        (plain.clone().ap_costs(of_aps.view()).link_costs(of_links.view()), 0.0),
        (plain.clone().consumption(watts.clone()), 0.3),
    ] {
        let alone = Search::over(&[Choice::Aps]).solve(&uplink, &judge)?.value();
        assert_relative_eq!(alone, idle - best, max_relative = 1e-8);
        assert!(Search::over(ALL).solve(&uplink, &judge)?.value() <= alone);
    }

    // A poor amplifier is spared, so the watts are fewer than those of the least radiated power.
    let watts = Consumption::new(Power::watts(1.0), Frequency::megahertz(20.0))
        .data_share(1.0)
        .always_awake();
    let efficiencies = array![1.0, 0.1, 1.0, 0.1, 1.0, 0.1];
    let found = Search::over(&[Choice::Pilots])
        .solve(&uplink, &plain.consumption(watts.amplifier_efficiencies(efficiencies.view())))?;
    let radiated = cellfree::optimize(
        &on_downlink(found.uplink(), snr)?,
        &Objective::least_power(Array1::from_elem(3, 0.2).view()),
    )?;
    assert!(
        radiated.value() < found.value()
            && found.value() < 0.99 * (radiated.design().ap_powers() / efficiencies).sum()
    );
    Ok(())
}

#[test]
fn a_move_whose_solve_failed_leaves_the_search_unconverged() -> Result<()> {
    // The second AP alone is too weak for the downlink's range.
    for (weak, has_failure) in [(1e-50, false), (1e-58, true)] {
        let fading = Fading::from_linear(array![[1.0, 0.5], [weak, weak]].view())?;
        let uplink = Uplink::builder(fading, cellfree::Pilots::from_indices(2, &[0, 1])?)
            .pilot_snr(Snr::linear(1e50))
            .data_snr(Snr::linear(1.0))
            .any_units()
            .build()?;
        let judge = Judge::downlink(Snr::linear(1e-3), Objective::sum_rate()).equal_powers();
        let found = Search::over(&[Choice::Aps]).active_aps(1).solve(&uplink, &judge)?;
        assert_eq!((found.failed_solves() > 0, found.converged()), (has_failure, !has_failure));
    }
    Ok(())
}

#[test]
fn uniform_receivers_keep_the_combiner() -> Result<()> {
    let (uplink, none) = (small(6, 3).realize(1, 0)?, Correlation::none());
    let mmse = Local::mmse().samples(50, Seed::new(1, 0));
    let judge = Judge::default().local(mmse.clone(), &none).uniform_receivers();
    let found = Search::over(LINKS).budget(5).solve(&uplink, &judge)?;
    let (statistics, ones) = (mmse.statistics(found.uplink(), &none)?, Array2::ones((6, 3)));
    let best = cellfree::optimize((&statistics, ones.view()), &Objective::max_min())?;
    assert_relative_eq!(found.value(), best.value(), max_relative = 1e-8);
    Ok(())
}
