//! Imperfect hardware: its closed form against the reference values and against simulated signals.

use approx::assert_relative_eq;
use cellfree::assignment::{Choice, Judge, Search};
use cellfree::channel::{Correlation, LineOfSight, Phase};
use cellfree::combining::{Design, Local, Statistics};
use cellfree::downlink::{Amplitudes, Beams};
use cellfree::hardware::{Quantizer, jakes};
use cellfree::montecarlo::{Estimate, simulate_downlink_hardware, simulate_hardware};
use cellfree::ndarray::{Array1, Array2, Array3, array};
use cellfree::num_complex::Complex64;
use cellfree::units::{Frequency, Speed, Time};
use cellfree::*;

use crate::common::case::{self, Network};

fn with(hardware: &Hardware) -> Local {
    Local::maximum_ratio().hardware(hardware)
}

fn at_the_caps(uplink: &Uplink, hardware: &Hardware) -> Result<Design> {
    let statistics = with(hardware).statistics(uplink, &Correlation::none())?;
    statistics.evaluate(&Powers::full(uplink), Array2::ones((uplink.aps(), uplink.users())).view())
}

fn downlink(uplink: &Uplink) -> Result<Downlink> {
    Downlink::builder(uplink).snr(Snr::linear(2.0 * uplink.data_snr().to_linear())).build()
}

#[test]
fn the_reference_cases_are_met() -> Result<()> {
    let (networks, none) = (case::load("reference", "wide-"), Correlation::none());
    for row in case::more("hardware").as_array().unwrap() {
        let uplink = networks.iter().find(|x| x.name == row["case"]).unwrap().network.build();
        let mut hardware = Hardware::ideal();
        for (name, given) in row["hardware"].as_object().unwrap() {
            let values = given.as_f64().map_or_else(|| case::vector(given).to_vec(), |x| vec![x]);
            hardware = match name.as_str() {
                "ap_quality" => hardware.ap_quality(values),
                "user_quality" => hardware.user_quality(values),
                "aging" => hardware.aging(values),
                "adc_bits" => hardware.adc_bits(values),
                "raw_bits" => hardware.raw_bits(values),
                _ => hardware.combined_bits(values),
            };
        }
        let (uniform, best) =
            (at_the_caps(&uplink, &hardware)?, with(&hardware).solve(&uplink, &none)?);
        assert_relative_eq!(
            uniform.sinr(),
            &case::vector(&row["uniform_sinr"]),
            max_relative = 1e-10
        );
        assert_relative_eq!(
            best.value(),
            row["optimal_level"].as_f64().unwrap(),
            max_relative = 1e-8
        );
        assert!(best.meets_tolerance());
        if let Some(right) = row.get("downlink_sinr") {
            let beams = with(&hardware).beams(&downlink(&uplink)?, &none)?;
            let equal = beams.evaluate(&beams.equal_powers())?;
            assert_relative_eq!(equal.sinr(), &case::vector(right), max_relative = 1e-10);
        }
    }
    Ok(())
}

/// A term of the closed form that a wrong one leaves out.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Term {
    LeakBetweenPilots,
    OwnLeak,
    DistortionInPilots,
    DistortionThatFollowsTheFading,
    SlopeOfTheRawQuantizer,
    CoherentPowerInTheFronthaul,
    Aging,
}

/// Hardware that is the same at all APs and users. Bits of 0 stand for no quantizer.
#[derive(Clone, Copy)]
struct Settings {
    ap: f64,
    user: f64,
    aging: f64,
    raw: u32,
    combined: u32,
}

const IDEAL: Settings = Settings { ap: 1.0, user: 1.0, aging: 1.0, raw: 0, combined: 0 };

impl Settings {
    fn hardware(self) -> Hardware {
        let bits = |bits: u32| if bits == 0 { f64::INFINITY } else { bits.into() };
        let hardware = Hardware::ideal().ap_quality(self.ap).user_quality(self.user);
        hardware.aging(self.aging).raw_bits(bits(self.raw)).combined_bits(bits(self.combined))
    }

    /// The SINRs as the module's page writes them. The uplink is at its caps with uniform weights, and on the downlink each AP
    /// shares a power of 1 equally.
    fn sinr(self, network: &Network, is_downlink: bool, without: Option<Term>) -> Array1<f64> {
        let has = |term| f64::from(without != Some(term));
        let gain = |bits| Quantizer::new(bits).map_or(1.0, |quantizer| quantizer.gain());
        let (beta, p, rho) = (&network.gains, &network.pilot_snr, network.data_snr);
        let (tau, n) = (network.pilots.length() as f64, network.antennas as f64);
        let ((aps, users), pilot) = (beta.dim(), network.pilots.indices().unwrap());
        let (a, kappa, raw, combined) = (self.ap, self.user, gain(self.raw), gain(self.combined));
        let r2 = self.aging.powf(2.0 * has(Term::Aging));
        // One bit keeps nothing of the input's power, and no test has more.
        let nu = 1.0 - has(Term::SlopeOfTheRawQuantizer) * f64::from(self.raw == 1);

        let e = |k: usize, j: usize| {
            p[j] * (tau * kappa * f64::from(pilot[k] == pilot[j]) + 1.0 - kappa)
        };
        let psi = |m: usize, k: usize| {
            let distortion =
                has(Term::DistortionInPilots) * (1.0 / a - 1.0) * (1.0 + beta.row(m).dot(p));
            (1.0 + (0..users).map(|j| e(k, j) * beta[[m, j]]).sum::<f64>() + distortion) / raw
        };
        let f = |k: usize, j: usize| {
            let follows = nu * (e(k, j) + (1.0 / a - 1.0) * p[j]) / (a * raw) - e(k, j);
            has(Term::DistortionThatFollowsTheFading) * follows
                + has(Term::CoherentPowerInTheFronthaul) * n * (1.0 - combined) * e(k, j)
        };
        let leak = |k: usize, j: usize| match j == k {
            true => has(Term::OwnLeak) * n * r2 * p[k] * (1.0 - kappa) * (1.0 + tau * kappa),
            false if pilot[k] == pilot[j] => n * r2 * e(k, j),
            false => has(Term::LeakBetweenPilots) * n * r2 * e(k, j),
        };
        let v = |m: usize, k: usize| match is_downlink {
            true => (a / psi(m, k) / users as f64).sqrt(),
            false => beta[[m, k]] / psi(m, k),
        };
        let reach =
            |k: usize, j: usize| (0..aps).map(|m| v(m, k) * beta[[m, j]]).sum::<f64>().powi(2);
        let noise = |m: usize, k: usize| v(m, k).powi(2) * psi(m, k) / (a * raw * combined);
        let coupling = |k: usize, j: usize| {
            let fourth = |m: usize| (v(m, k) * beta[[m, j]]).powi(2) * r2 * f(k, j) / combined;
            leak(k, j) * reach(k, j)
                + (0..aps).map(|m| noise(m, k) * beta[[m, j]] + fourth(m)).sum::<f64>()
        };
        Array1::from_shape_fn(users, |k| {
            let signal = n * tau * p[k] * kappa * kappa * r2 * reach(k, k);
            signal
                / match is_downlink {
                    true => (0..users).map(|j| coupling(j, k)).sum::<f64>() + 0.5 / rho,
                    false => {
                        (0..users).map(|j| coupling(k, j)).sum::<f64>()
                            + (0..aps).map(|m| noise(m, k) / rho).sum::<f64>()
                    }
                }
        })
    }

    /// The simulation must agree with the closed form, and with none that lacks one of these terms.
    fn check(self, network: &Network, is_downlink: bool, terms: &[Term]) -> Result<()> {
        let (uplink, hardware, seed) = (network.build(), self.hardware(), Seed::new(1, 0));
        let (closed, simulated) = if is_downlink {
            let link = downlink(&uplink)?;
            let beams = with(&hardware).beams(&link, &Correlation::none())?;
            let equal = beams.equal_powers();
            let simulated = simulate_downlink_hardware(&link, &hardware, &equal, 20_000, seed)?;
            (beams.evaluate(&equal)?.sinr().clone(), simulated)
        } else {
            let design = at_the_caps(&uplink, &hardware)?;
            (design.sinr().clone(), simulate_hardware(&uplink, &hardware, &design, 20_000, seed)?)
        };
        let errors = |sinr: &Array1<f64>| {
            let miss =
                |(x, found): (&f64, &Estimate)| (x - found.value()).abs() / found.standard_error();
            sinr.iter().zip(&simulated).map(miss).fold(0.0, f64::max)
        };
        assert_relative_eq!(closed, self.sinr(network, is_downlink, None), max_relative = 1e-10);
        assert!(errors(&closed) < 4.0, "{closed} against {simulated}");
        for &term in terms {
            let miss = errors(&self.sinr(network, is_downlink, Some(term)));
            assert!(miss > 6.0, "a form without {term:?} is only {miss} standard errors away");
        }
        Ok(())
    }
}

/// Three users on two pilots, with one that is strong at each AP.
fn small(aps: usize, antennas: usize) -> Network {
    let gains = array![[4.0, 0.3, 1.0], [0.5, 3.0, 0.2], [1.0, 0.8, 2.0]];
    Network {
        gains: Array2::from_shape_fn((aps, 3), |(m, k)| gains[[m, k]]),
        pilots: Pilots::from_indices(2, &[0, 1, 0]).unwrap(),
        pilot_snr: array![3.0, 2.0, 1.0],
        data_snr: 2.0,
        caps: Array1::ones(3),
        antennas,
        serving: None,
        priorities: Array1::ones(3),
    }
}

#[test]
fn simulated_qualities_and_aging_need_every_term_on_both_links() -> Result<()> {
    use Term::*;

    for is_downlink in [false, true] {
        let users = Settings { user: 0.6, aging: 0.9, ..IDEAL };
        users.check(&small(3, 4), is_downlink, &[LeakBetweenPilots, OwnLeak, Aging])?;
        let aps = Settings { ap: 0.5, user: 0.95, ..IDEAL };
        aps.check(
            &small(3, 2),
            is_downlink,
            &[DistortionInPilots, DistortionThatFollowsTheFading],
        )?;
    }
    Ok(())
}

/// With one quantizer in the data's way, no two errors can be correlated, and the model is exact.
#[test]
fn a_simulated_fronthaul_needs_every_term() -> Result<()> {
    Settings { raw: 1, ..IDEAL }.check(&small(1, 1), false, &[Term::SlopeOfTheRawQuantizer])?;
    Settings { combined: 1, ..IDEAL }.check(
        &small(1, 4),
        false,
        &[Term::CoherentPowerInTheFronthaul],
    )
}

#[test]
fn real_converters_of_three_bits_are_near_the_model_and_those_of_one_bit_are_not() -> Result<()> {
    let network = case::load("reference", "paper-60x20-tau10")[0].network.build();
    let uplink = network.to_builder().antennas(4).build()?;
    // A separate simulator in NumPy gave these means over the users, each to about 0.005.
    for (bits, ratio) in [(1, 0.93), (3, 0.995)] {
        let hardware = Hardware::ideal().adc_bits(bits);
        let best = with(&hardware).solve(&uplink, &Correlation::none())?;
        let real = simulate_hardware(&uplink, &hardware, best.design(), 1000, Seed::new(1, 0))?;
        let found = (real.mapv(|x| x.value()) / best.sinr()).mean().unwrap();
        assert_relative_eq!(found, ratio, epsilon = 0.02);
    }
    Ok(())
}

#[test]
fn the_best_quantizers_are_those_of_the_tables() -> Result<()> {
    // The first rows are those of Max, "Quantizing for Minimum Distortion". All were solved at 60 digits.
    for (bits, step, error) in QUANTIZERS {
        let quantizer = Quantizer::new(bits)?;
        assert_relative_eq!(quantizer.step(), step, max_relative = 1e-8, epsilon = 0.0);
        assert_relative_eq!(quantizer.squared_error(), error, max_relative = 1e-8, epsilon = 0.0);
    }
    for bits in 2..=64 {
        let gained =
            Quantizer::new(bits - 1)?.squared_error() / Quantizer::new(bits)?.squared_error();
        assert!((3.0..4.0).contains(&gained), "{bits} bits gain {gained}");
    }
    assert!(Quantizer::new(0).is_err() && Quantizer::new(65).is_err());
    Ok(())
}

#[test]
fn every_objective_and_the_search_take_hardware() -> Result<()> {
    let (uplink, none) =
        (Scenario::new(16, 6).random_pilots(3).realize(1, 0)?, Correlation::none());
    let local = with(&Hardware::ideal().user_quality([0.9, 1.0, 0.8, 1.0, 0.99, 0.7]).adc_bits(2));
    let (statistics, beams) =
        (local.statistics(&uplink, &none)?, local.beams(&downlink(&uplink)?, &none)?);

    // Second moments hold a user's own leak in another way, and so check how each solver treats it.
    let (mean, second, noise) = statistics.to_second_moments()?;
    let same = Statistics::from_second_moments(mean.view(), second.view(), noise.view()).build()?;
    let (mean, second) = beams.to_second_moments()?;
    let same_beams = Beams::from_second_moments(mean.view(), second.view(), None, None)
        .snr(beams.snr())
        .build()?;
    assert!(statistics.to_arrays().is_err() && beams.to_local_arrays().is_err());

    let floors = Array1::from_elem(6, 0.02);
    for objective in [
        Objective::max_min(),
        Objective::least_power(floors.view()),
        Objective::product(),
        Objective::sum_rate().floors(floors.view()),
        Objective::proportional_fair(),
        Objective::efficiency(3.0),
    ] {
        let (up, down) = (optimize(&statistics, &objective)?, optimize(&beams, &objective)?);
        assert!(up.meets_tolerance() && down.meets_tolerance());
        assert_relative_eq!(up.value(), optimize(&same, &objective)?.value(), max_relative = 1e-6);
        assert_relative_eq!(
            down.value(),
            optimize(&same_beams, &objective)?.value(),
            max_relative = 1e-6
        );
    }

    let judge = Judge::default().local(local.clone(), &none);
    let found =
        Search::over(&[Choice::Links, Choice::Pilots]).users_per_ap(2).solve(&uplink, &judge)?;
    assert_relative_eq!(
        found.value(),
        local.solve(found.uplink(), &none)?.value(),
        max_relative = 1e-8
    );
    Ok(())
}

#[test]
fn what_the_model_does_not_cover_is_refused_by_name() -> Result<()> {
    let scenario = Scenario::textbook(6, 3);
    let (correlated, uplink) = (scenario.realize(1, 0)?, scenario.uncorrelated().realize(1, 0)?);
    let (ideal, none, seed) = (Hardware::ideal(), Correlation::none(), Seed::new(1, 0));
    let steering = Array3::from_elem((6, 3, 4), Complex64::ONE);
    let sight = LineOfSight::new(Array2::ones((6, 3)).view(), steering.view(), Phase::Fixed)?;
    let solve = |hardware: Hardware| with(&hardware).solve(&uplink, &none).map(drop);
    let search =
        |judge| Search::over(&[Choice::Links]).users_per_ap(2).solve(&uplink, &judge).map(drop);
    let (link, fronthaul) = (downlink(&uplink)?, Hardware::ideal().combined_bits(3));
    let equal = Amplitudes::equal_eta(&link);
    let by_ap = Judge::downlink(link.snr(), Objective::max_min());
    for (outcome, words) in [
        (Local::mmse().samples(9, seed).hardware(&ideal).solve(&uplink, &none).map(drop), "MMSE"),
        (Local::zero_forcing().hardware(&ideal).solve(&uplink, &none).map(drop), "zero forcing"),
        (with(&ideal).solve(&correlated, correlated.correlation()).map(drop), "correlation"),
        (
            with(&ideal).solve(&uplink, &none.clone().with_line_of_sight(sight)).map(drop),
            "line of sight",
        ),
        (with(&fronthaul).beams(&link, &none).map(drop), "combined_bits"),
        (simulate_downlink_hardware(&link, &fronthaul, &equal, 9, seed).map(drop), "combined_bits"),
        (search(by_ap.local(with(&fronthaul), &none)), "combined_bits"),
        (search(Judge::default().local(with(&ideal.clone().aging(2.0)), &none)), "aging is 2"),
        (solve(fronthaul.clone().raw_bits(2)), "raw_bits"),
        (solve(ideal.clone().adc_bits(0)), "adc_bits is 0"),
        (solve(ideal.clone().adc_bits(2.5)), "adc_bits is 2.5"),
        (solve(ideal.clone().ap_quality(95)), "ap_quality is 95"),
        (solve(ideal.clone().user_quality([1.0, f64::NAN, 1.0])), "user_quality[1] is NaN"),
        (solve(ideal.clone().aging(0)), "aging is 0"),
        (solve(ideal.clone().ap_quality([0.9; 3])), "ap_quality"),
    ] {
        let text = outcome.unwrap_err().to_string();
        assert!(text.contains(words), "{text}");
    }
    Ok(())
}

#[test]
fn the_load_and_the_aging_follow_their_formulas() -> Result<()> {
    let mask = array![[true, true, true], [true, false, false], [false, false, false]];
    let uplink = Network { serving: Some(mask), ..small(3, 4) }.build();
    let load = |hardware: Hardware| hardware.fronthaul_load(&uplink, 202, Time::milliseconds(1.0));
    assert_relative_eq!(load(Hardware::ideal().combined_bits(2))?, array![2.4e6, 0.8e6, 0.0]);
    let mixed = Hardware::ideal().raw_bits([3.0, f64::INFINITY, 1.0]);
    assert_eq!(load(mixed)?, array![2.0 * 3.0 * 4.0 * 202e3, f64::INFINITY, 0.0]);
    assert!(load(Hardware::ideal()).is_err());

    // At this carrier the wavelength is 1 m, and J₀ has its first zero at 2.4048.
    let at = |speed: f64| {
        let lag = Time::seconds(std::f64::consts::TAU.recip());
        jakes(Speed::meters_per_second(speed), Frequency::hertz(299_792_458.0), lag)
    };
    assert_eq!(at(0.0)?, 1.0);
    assert_relative_eq!(at(1.0)?, 0.765_197_686_557_966_6, max_relative = 1e-14);
    assert!(at(2.404_825_557_695_773)?.abs() < 1e-14 && at(-1.0).is_err());
    Ok(())
}

/// The bits, the step and the squared error of some best quantizers.
const QUANTIZERS: [(u32, f64, f64); 6] = [
    (1, 1.59576912161e+00, 3.63380227632e-01),
    (2, 9.95686685944e-01, 1.18846050384e-01),
    (5, 1.88138790280e-01, 3.49521136151e-03),
    (10, 8.78546458107e-03, 6.99700519713e-06),
    (11, 4.64984183805e-03, 1.94441312895e-06),
    (13, 1.28362073931e-03, 1.46369328233e-07),
];
