//! Pilot and serving rules, alone and on a scenario.

use cellfree::assignment::{Choice, Judge, Search};
use cellfree::channel::Position;
use cellfree::ndarray::{Axis, array};
use cellfree::study::Study;
use cellfree::units::Distance;
use cellfree::{
    Fading, Pilots, Powers, Receivers, Result, Scenario, Seed, Snr, Uplink, assignment, maxmin,
    sinr,
};

use crate::bad_input::refused;
use crate::common::case::Network;
use crate::common::random::Dice;

#[test]
fn strongest_aps_and_gain_shares() -> Result<()> {
    let fading =
        Fading::from_linear(array![[1.0, 2.0], [6.0, 2.0], [3.0, 0.0], [1e-30, 2.0]].view())?;
    let (o, x) = (false, true);
    assert_eq!(assignment::strongest_aps(&fading, 1)?, array![[o, x], [x, o], [o, o], [o, o]]);
    assert_eq!(assignment::strongest_aps(&fading, 2)?, array![[o, x], [x, x], [x, o], [o, o]]);
    assert!(assignment::strongest_aps(&fading, usize::MAX)?.iter().all(|&serves| serves));
    assert_eq!(assignment::gain_share(&fading, 1e-20)?, assignment::strongest_aps(&fading, 1)?);
    assert_eq!(assignment::gain_share(&fading, 0.9)?, array![[o, x], [x, x], [x, o], [o, x]]);
    assert_eq!(assignment::gain_share(&fading, 1.0)?, array![[x, x], [x, x], [x, o], [x, x]]);
    Ok(())
}

#[test]
fn the_textbook_preset_follows_the_joint_rule() -> Result<()> {
    let uplink = Scenario::textbook(100, 40).uncorrelated().realize(3, 0)?;
    let (gains, serving, pilots) =
        (uplink.fading().view(), uplink.serving().unwrap(), uplink.pilots().indices().unwrap());
    assert!((uplink.data_snr().to_db() - (20.0 + 93.96)).abs() < 0.01);
    assert!(pilots[..10].iter().copied().eq(0..10));
    for k in 0..40 {
        let master = (0..100).max_by(|&a, &b| gains[[a, k]].total_cmp(&gains[[b, k]])).unwrap();
        let received =
            |pilot| (0..k).filter(|&j| pilots[j] == pilot).map(|j| gains[[master, j]]).sum::<f64>();
        assert!((0..10).all(|other| received(pilots[k]) <= received(other)));
        for m in 0..100 {
            let strongest =
                (0..40).all(|j| pilots[j] != pilots[k] || gains[[m, j]] <= gains[[m, k]]);
            assert_eq!(serving[[m, k]], strongest || m == master);
        }
    }
    Ok(())
}

#[test]
fn greedy_pilots_leave_the_worst_user_on_the_emptiest_pilot() -> Result<()> {
    let mut moved = 0;
    for drop in 0..20 {
        let uplink = Scenario::new(40, 16).greedy_pilots(4).realize(2, drop)?;
        let rates = sinr::evaluate(&uplink, &Powers::full(&uplink), &Receivers::uniform(&uplink))?;
        let worst = rates.rates().iter().position(|&rate| rate == rates.min_rate()).unwrap();
        let (totals, pilots) =
            (uplink.fading().view().sum_axis(Axis(0)), uplink.pilots().indices().unwrap());
        let load = |pilot| {
            (0..16).filter(|&j| j != worst && pilots[j] == pilot).map(|j| totals[j]).sum::<f64>()
        };
        assert!((0..4).all(|other| load(pilots[worst]) <= load(other)));
        moved += usize::from(*uplink.pilots() != Pilots::random(4, 16, Seed::new(2, drop))?);
    }
    assert!(moved > 0);
    Ok(())
}

#[test]
fn a_scenario_passes_on_every_setting_and_keeps_its_gains() -> Result<()> {
    let (plain, values, snrs) =
        (Scenario::new(5, 2), array![0.5, 2.0], [Snr::db(100.0), Snr::db(90.0)]);
    let set = plain
        .clone()
        .balanced_pilots(3)
        .antennas(6)
        .max_power(values.view())
        .priorities((&values * 3.0).view());
    let set = set.pilot_snr_per_user(&snrs).data_snr(snrs[1]);
    let uplink = set.clone().serving_strongest(2).realize(1, 2)?;
    assert_eq!(uplink.fading(), plain.realize(1, 2)?.fading());
    assert_eq!(uplink.pilots(), &Pilots::balanced(3, 2, Seed::new(1, 2))?);
    assert_eq!(
        (uplink.antennas(), uplink.pilot_snr_per_user(), uplink.data_snr()),
        (6, &snrs[..], snrs[1])
    );
    assert_eq!((uplink.max_power(), uplink.priorities()), (values.view(), array![1.5, 6.0].view()));
    assert_eq!(uplink.serving().unwrap(), assignment::strongest_aps(uplink.fading(), 2)?);
    assert_eq!(set.clone().serving(uplink.serving().unwrap()).realize(1, 2)?, uplink);
    assert_eq!(
        set.serving_gain_share(0.9).realize(1, 2)?.serving().unwrap(),
        assignment::gain_share(uplink.fading(), 0.9)?
    );
    assert_eq!(
        Scenario::textbook(5, 2).uncorrelated().serving_all().realize(1, 2)?.serving(),
        None
    );

    let spots = [Position::new(Distance::meters(1.0), Distance::meters(2.0)); 5];
    let layout = plain.clone().ap_positions(&spots).layout(1, 2)?;
    assert_eq!(
        (layout.ap_positions(), layout.user_positions()),
        (&spots[..], plain.layout(1, 2)?.user_positions())
    );
    assert_eq!(plain.user_positions(&spots[..2]).layout(1, 2)?.user_positions(), &spots[..2]);
    Ok(())
}

fn level(uplink: &Uplink, pilots: Pilots) -> f64 {
    maxmin::solve(&uplink.to_builder().pilots(pilots).build().unwrap()).unwrap().bounds().lower()
}

#[test]
fn the_search_ends_at_a_local_optimum_and_mostly_at_the_global_one() -> Result<()> {
    let mut global = 0;
    for seed in 0..60 {
        let (mut dice, users, length) = (Dice::new(seed), 6, 3);
        let pilots = Pilots::random(length, users, Seed::new(seed, 0))?;
        let uplink = Network { pilots, ..dice.ordinary(8, users) }.build();
        let of = |indices: &[usize]| level(&uplink, Pilots::from_indices(length, indices).unwrap());
        let found = Search::over(&[Choice::Pilots])
            .solve(&uplink, &Judge::default())?
            .uplink()
            .pilots()
            .clone();
        assert_eq!(
            found,
            Search::over(&[Choice::Pilots])
                .solve(&uplink, &Judge::default())?
                .uplink()
                .pilots()
                .clone()
        );
        let (found, reached) =
            (found.indices().unwrap(), level(&uplink, found.clone()) * (1.0 + 3e-9));
        for (k, j) in cellfree::ndarray::indices((users, users)) {
            let (mut moved, mut swapped) = (found.to_vec(), found.to_vec());
            moved[k] = j % length;
            swapped.swap(k, j);
            assert!(of(&moved) <= reached && of(&swapped) <= reached, "seed {seed}");
        }
        let digits =
            |code: usize| Vec::from_iter((0..users as u32).map(|k| code / length.pow(k) % length));
        let best =
            (0..length.pow(users as u32 - 1)).map(|code| of(&digits(code))).fold(0.0, f64::max);
        global += usize::from(best <= reached);
    }
    assert!(global >= 54, "{global} of 60");
    Ok(())
}

#[test]
fn the_search_never_loses_on_any_network_or_budget() -> Result<()> {
    for seed in 0..300 {
        let uplink = Dice::new(seed).hard().build();
        let found = Search::over(&[Choice::Pilots])
            .budget([1, 8, 30][seed as usize % 3])
            .solve(&uplink, &Judge::default())?
            .uplink()
            .pilots()
            .clone();
        assert_eq!(found.length(), uplink.pilots().length());
        assert!(level(&uplink, found) >= level(&uplink, uplink.pilots().clone()), "seed {seed}");
    }
    let uplink = Scenario::new(2, 2001).random_pilots(5).realize(1, 0)?;
    refused(
        Search::over(&[Choice::Pilots]).budget(0).solve(&uplink, &Judge::default()),
        &["budget is 0"],
    );
    refused(Search::over(&[Choice::Pilots]).solve(&uplink, &Judge::default()), &["users is 2001"]);
    Ok(())
}

#[test]
fn the_search_gains_seven_percent_on_the_textbooks_rule_from_any_pilots() -> Result<()> {
    let results =
        Study::new(Scenario::new(100, 40).random_pilots(10), 1).run(0..100, |uplink| {
            let crowded =
                uplink.to_builder().pilots(Pilots::from_indices(10, &[0; 40])?).build()?;
            let rule = assignment::pilots_and_clusters(uplink.fading(), 10)?.0;
            let all = [
                rule,
                Search::over(&[Choice::Pilots])
                    .solve(uplink, &Judge::default())?
                    .uplink()
                    .pilots()
                    .clone(),
                Search::over(&[Choice::Pilots])
                    .solve(&crowded, &Judge::default())?
                    .uplink()
                    .pilots()
                    .clone(),
            ];
            Ok(all.map(|pilots| (1.0 + level(uplink, pilots)).log2()))
        })?;
    let [rule, from_random, from_one] =
        [0, 1, 2].map(|i| results.distribution(|rates| [rates[i]]).unwrap().mean());
    assert!(from_random.min(from_one) >= 1.07 * rule, "{rule} {from_random} {from_one}");
    Ok(())
}
