//! The best amplitudes on any beams, and what others give.

use cellfree::downlink::{Amplitudes, Beams, Consumption, Design};
use cellfree::ndarray::Ix1;
use cellfree::units::{Frequency, Power};

use super::Call;
use super::beams::BEAMS;
use super::common::{FEASIBLE, LIMITS, RATES, SENT, USERS, WITHIN_CAPS, with};
use super::hardware::HARDWARE;
use super::optimize::{ERROR, GOAL, OPTIMUM, check_goal, objective, optimizer, put_optimum};
use super::sampler::{DRAWS, SAMPLER};
use super::samples::BATCHES;
use super::unserved::ALLOW_UNSERVED;
use super::uplink::NET;
use crate::arguments::Arguments;
use crate::fault::{Fault, FaultKind, Notice, Result};
use crate::job::Job;
use crate::output::{Output, output};
use crate::parameter::{BY_AP, BY_LINK, BY_ROW, BY_USER, Kind, Parameter, reals, setting};

/// The parts of an earlier optimum that a start needs beside its design.
pub(super) const MULTIPLIERS: &[Parameter] = &[
    reals("start_dual_powers", BY_USER).named("start.dual_powers"),
    reals("start_prices", BY_AP).named("start.prices"),
    reals("start_value", &[]).named("start.value"),
];
/// The arguments of a consumption. The consumption counts as given if `transmit` is given.
pub(super) const CONSUMPTION: &[Parameter] = &[
    setting("transmit", Kind::Real),
    setting("bandwidth", Kind::Real),
    reals("amplifier_efficiency", BY_AP),
    setting("circuits", Kind::Real),
    setting("fronthaul", Kind::Real),
    setting("watts_per_gigabit", Kind::Real),
    setting("data_share", Kind::Real),
    setting("asleep", Kind::Real),
    setting("always_awake", Kind::Flag),
    setting("links", Kind::Real),
    reals("each_circuits", BY_AP).named("circuits"),
    reals("each_fronthaul", BY_AP).named("fronthaul"),
    reals("each_asleep", BY_AP).named("asleep"),
    reals("each_links", BY_LINK).named("links"),
];
/// Amplitudes, η, or a rule for them.
const SCORED: &[Parameter] = &[
    reals("amplitudes", BY_ROW),
    reals("eta", BY_LINK),
    setting("rule", Kind::Choice(&["equal_powers", "equal_eta", "fractional"])),
    setting("exponent", Kind::Real),
    setting("kappa", Kind::Real),
    reals("rule_gains", BY_LINK).named("gains"),
    WITHIN_CAPS,
    ALLOW_UNSERVED,
];

const DESIGN: &[Output] =
    &[output("amplitudes", BY_ROW).reversed(), output("rate_errors", BY_USER).only(is_sampled)];
pub(super) const SPENT: &[Output] = &[
    output("ap_powers", BY_AP),
    output("bits_per_joule", &[]).only(|given| given.has("transmit")),
];
pub(super) const DUAL: &[Output] = &[
    SENT,
    output("prices", BY_AP),
    output("dual_powers", BY_USER),
    output("fallback_iterations", &[]).of(Kind::Count),
];
const ETA: Output = output("eta", BY_LINK)
    .reversed()
    .only(|x| x.is_on("non_negative") && x.combiner() == "conjugate");

pub(super) const OPTIMIZE: Call = Call::new(
    "optimize_beams",
    &[
        NET,
        BEAMS,
        BATCHES,
        USERS,
        SAMPLER,
        HARDWARE,
        DRAWS,
        GOAL,
        LIMITS,
        &[reals("start_amplitudes", BY_ROW).named("start.amplitudes")],
        MULTIPLIERS,
        CONSUMPTION,
    ],
    &[DESIGN, SPENT, RATES, OPTIMUM, DUAL, &[ETA, ERROR.only(is_sampled)]],
    |job| {
        let (beams, link) = job.beams()?;
        let best = optimizer(job)?
            .solve(&beams, &objective(job, Some(&|watts| watts.objective(&beams)))?)?;
        put_optimum(job, &best);
        if let Some(link) = link.filter(|_| job.wants("eta")) {
            job.put("eta", best.design().amplitudes().to_eta(&link)?.view());
        }
        put_design(job, &beams, best.design())
    },
)
.prepared_by(check_goal);

pub(super) const EVALUATE: Call = Call::new(
    "evaluate_beams",
    &[NET, BEAMS, BATCHES, USERS, SAMPLER, HARDWARE, DRAWS, SCORED, CONSUMPTION],
    &[DESIGN, SPENT, RATES, &[FEASIBLE]],
    |job| {
        let given = job.given;
        if given.is_on("allow_unserved")
            && !(given.has("gains") && given.text("precoder") == "conjugate")
        {
            return Err(Fault::new(
                FaultKind::Invalid,
                "allow_unserved",
                "is only for conjugate beams",
            ));
        }
        let (beams, link) = job.beams()?;
        let link = || {
            job.check_uncorrelated()?;
            link.ok_or_else(|| {
                Fault::new(
                    FaultKind::Invalid,
                    "eta",
                    "is only for conjugate beams, with uncorrelated antennas and ideal hardware",
                )
            })
        };
        let number = |key| given.number(key).ok_or_else(|| Fault::missing(key));
        let amplitudes = match (given.text("rule"), job.get("eta")) {
            ("equal_powers", _) => beams.equal_powers(),
            ("equal_eta", _) => Amplitudes::equal_eta(&link()?),
            ("fractional", _) => {
                let kappa = match given.number("kappa") {
                    Some(_) if !job.sizes.is_central => {
                        return Err(Fault::new(
                            FaultKind::Invalid,
                            "kappa",
                            "is only for central beams",
                        ));
                    }
                    kappa => kappa.unwrap_or(0.5),
                };
                let gains = job.get("rule_gains");
                let gains = gains.as_ref().map(|gains| gains.view());
                let amplitudes = beams.fractional_powers_by(number("exponent")?, kappa, gains);
                amplitudes.map_err(Fault::keyed("gains", "rule_gains"))?
            }
            (_, Some(eta)) => {
                let (link, mut eta) = (link()?, eta.to_owned());
                for (mut row, &cap) in eta.outer_iter_mut().zip(link.max_power()) {
                    if cap == 0.0 && given.is_on("within_caps") {
                        row.fill(0.0);
                    }
                }
                Amplitudes::from_eta(&link, eta.view())?
            }
            _ => Amplitudes::new(job.need("amplitudes")?.view())?,
        };
        let amplitudes = job.without_unserved(amplitudes)?;
        let amplitudes =
            if given.is_on("within_caps") { beams.within_caps(&amplitudes)? } else { amplitudes };
        let design = beams.evaluate(&amplitudes)?;
        job.put_one("is_feasible", design.is_feasible());
        if !design.is_feasible() {
            job.notices.push(Notice::ApsAboveCap(if given.has("eta") {
                "eta"
            } else {
                "amplitudes"
            }));
        }
        put_design(job, &beams, &design)
    },
);

/// Whether the beams come from samples, which are the crate's or the caller's.
fn is_sampled(given: &Arguments<'_>) -> bool {
    given.is_sampled() || given.has("batch_power") || given.has("channels")
}

pub(super) fn consumption(job: &Job<'_, '_>) -> Result<Option<Consumption>> {
    let number = |key| job.given.number(key);
    let Some(transmit) = number("transmit") else { return Ok(None) };
    let bandwidth =
        Frequency::hertz(number("bandwidth").ok_or_else(|| Fault::missing("bandwidth"))?);
    let [circuits, fronthaul, traffic] =
        ["circuits", "fronthaul", "watts_per_gigabit"].map(|key| number(key).unwrap_or(0.0));
    let consumption = Consumption::new(Power::watts(transmit), bandwidth)
        .circuits(Power::watts(circuits))
        .fronthaul(Power::watts(fronthaul), traffic);
    let consumption = with(consumption, number("data_share"), Consumption::data_share);
    let consumption = with(consumption, number("asleep").map(Power::watts), Consumption::asleep);
    let consumption = with(consumption, number("links").map(Power::watts), Consumption::links);
    if job.given.is_on("always_awake") && (job.given.has("asleep") || job.given.has("each_asleep"))
    {
        return Err(Fault::new(
            FaultKind::Invalid,
            "always_awake",
            "takes the place of asleep: give one",
        ));
    }
    let consumption =
        if job.given.is_on("always_awake") { consumption.always_awake() } else { consumption };
    let each = |key| {
        job.get::<f64, Ix1>(key).map(|all| Vec::from_iter(all.iter().copied().map(Power::watts)))
    };
    let consumption =
        with(consumption, each("each_circuits").as_deref(), Consumption::circuits_per_ap);
    let consumption =
        with(consumption, each("each_fronthaul"), |all, each| all.fronthaul_per_ap(&each, traffic));
    let consumption = with(consumption, each("each_asleep").as_deref(), Consumption::asleep_per_ap);
    let consumption = with(consumption, job.get("each_links"), |all, each| {
        all.per_link(each.mapv(Power::watts).view())
    });
    Ok(Some(job.with(consumption, "amplifier_efficiency", Consumption::amplifier_efficiencies)))
}

fn put_design(job: &mut Job<'_, '_>, beams: &Beams, design: &Design) -> Result<()> {
    job.put("amplitudes", design.amplitudes().view());
    job.put("ap_powers", design.ap_powers().view());
    job.put("rate_errors", design.rate_errors().view());
    job.put_rates(design.sinr(), design.rates());
    if let Some(consumption) = consumption(job)? {
        job.put_one("bits_per_joule", consumption.bits_per_joule(beams, design)?);
    }
    Ok(())
}
