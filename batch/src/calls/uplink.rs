//! The uplink with maximum-ratio combining.

use cellfree::ndarray::{Array1, Ix1};
use cellfree::receiver::{LowRank, ReceiverSolver};
use cellfree::{Fading, Mistake, Pilots, Powers, Receivers, Snr, Uplink, UplinkBuilder, sinr};

use super::common::{FEASIBLE, POWERS, RATES, SENT, USERS, with};
use super::unserved::ALLOW_UNSERVED;
use super::{Call, combining};
use crate::arguments::Value;
use crate::fault::{Fault, FaultKind, Result};
use crate::job::Job;
use crate::output::{Output, output};
use crate::parameter::{Axis, BY_LINK, BY_USER, Kind, MATRICES, Parameter, array, reals, setting};

pub(super) const NET: &[Parameter] = &[
    reals("gains", BY_LINK),
    array("pilots", Kind::Index, BY_USER),
    array("pilot_sequences", Kind::Complex, &[Axis::Symbols, Axis::Users]),
    setting("pilot_length", Kind::Count),
    reals("pilot_snr", BY_USER),
    DATA_SNR,
    setting("antennas", Kind::Count),
    array("serving", Kind::Flag, BY_LINK),
    array("correlation", Kind::Complex, MATRICES),
];
pub(super) const DATA_SNR: Parameter = reals("data_snr", &[]);
pub(super) const RULES: &[&str] = &["optimal", "uniform", "nearly_optimal"];
/// Weights, or a rule for them. A host passes the weights of a correlated network as the complex ones.
pub(super) const RECEIVERS: &[Parameter] = &[
    reals("receivers", BY_LINK),
    array("weights", Kind::Complex, BY_LINK).named("receivers"),
    setting("receiver_rule", Kind::Choice(RULES)).named("receivers"),
];
pub(super) const PILOTS: Output =
    Output { failed: -1.0, ..output("pilots", BY_USER).of(Kind::Index) };
pub(super) const START: Parameter = reals("start", BY_USER);
pub(super) const DESIGN: &[Output] = &[
    SENT,
    output("receivers", BY_LINK).reversed().only(|given| !given.is_correlated()),
    output("receivers", BY_LINK).of(Kind::Complex).only(|given| given.is_correlated()),
];
const SCORED: &[&[Output]] = &[DESIGN, RATES, &[FEASIBLE]];

pub(super) const EVALUATE: Call =
    Call::new("evaluate", &[NET, USERS, RECEIVERS, POWERS, &[ALLOW_UNSERVED]], SCORED, |job| {
        let uplink = job.check_unserved().and_then(|()| job.uplink())?;
        let powers = job.scored(uplink.max_power())?;
        evaluate(job, &uplink, &powers)
    });

pub(super) const FRACTIONAL: Call = Call::new(
    "fractional_powers",
    &[NET, USERS, RECEIVERS, &[setting("exponent", Kind::Real).required()]],
    SCORED,
    |job| {
        let uplink = job.uplink()?;
        let powers = Powers::fractional(&uplink, job.given.number("exponent").unwrap_or(f64::NAN))?;
        evaluate(job, &uplink, &powers)
    },
);

/// Scores these powers under the call's receivers.
fn evaluate(job: &mut Job<'_, '_>, uplink: &Uplink, powers: &Powers) -> Result<()> {
    if job.given.is_correlated() {
        // The paper's closed forms do not hold, so the statistics of maximum ratio take their place.
        let statistics = combining::statistics(job)?;
        let design = combining::score(job, &statistics, powers)?;
        if let Some(receivers) = design.weights() {
            job.silence_unserved(receivers, design.sinr(), design.rates());
        }
        return Ok(());
    }
    let design = sinr::evaluate(uplink, powers, &job.receivers(uplink, powers)?)?;
    put_design(job, &design)?;
    job.silence_unserved(design.receivers().view(), design.sinr(), design.rates());
    Ok(())
}

pub(super) const NET_RATES: Call = Call::new(
    "net_rates",
    &[
        NET,
        USERS,
        &[reals("rates", BY_USER).required(), setting("coherence_length", Kind::Count).required()],
    ],
    &[&[output("rates", BY_USER)]],
    |job| {
        let length = job.given.count("coherence_length").unwrap_or(0);
        let rates = sinr::net_rates(&job.uplink()?, job.need("rates")?.view(), length)?;
        job.put("rates", rates.view());
        Ok(())
    },
);

pub(super) const VARIANCES: Call =
    Call::new("estimate_variances", &[NET, USERS], &[&[output("variances", BY_LINK)]], |job| {
        job.check_uncorrelated()?;
        let variances = job.uplink()?.estimator().variances();
        job.put("variances", variances.view());
        Ok(())
    });

impl Job<'_, '_> {
    /// Refuses a correlated network, for a call that has only the paper's formulas.
    pub(super) fn check_uncorrelated(&self) -> Result<()> {
        if !self.given.is_correlated() {
            return Ok(());
        }
        let symptom =
            "is part of this network, but the call has only the formulas of uncorrelated antennas";
        Err(Fault::new(FaultKind::Mistaken(Mistake::Correlated), "correlation", symptom))
    }

    /// The network without its correlation, which the combiners take as an argument of their own.
    pub(super) fn uplink(&self) -> Result<Uplink> {
        let gains = self.need("gains")?;
        let pilots = match (self.get::<u64, Ix1>("pilots"), self.get("pilot_sequences")) {
            (Some(indices), _) => {
                let length = self
                    .given
                    .count("pilot_length")
                    .ok_or_else(|| Fault::missing("pilot_length"))?;
                Pilots::from_indices(length, &Vec::from_iter(indices.iter().map(|&i| i as usize)))?
            }
            (None, Some(sequences)) => Pilots::from_sequences(sequences.view())?,
            (None, None) => return Err(Fault::missing("pilots")),
        };
        let pilot_snr = self.need::<f64, Ix1>("pilot_snr")?;
        let builder = Uplink::builder(Fading::from_linear(gains.view())?, pilots)
            .pilot_snr_per_user(&Vec::from_iter(pilot_snr.iter().copied().map(Snr::linear)))
            .data_snr(Snr::linear(self.scalar("data_snr")?))
            .antennas(self.sizes.antennas);
        let builder = self.with(builder, "max_power", UplinkBuilder::max_power);
        let builder = self.with(builder, "priorities", UplinkBuilder::priorities);
        let builder =
            with(builder, self.of_links("serving", true), |all, mask| all.serving(mask.view()));
        Ok(self.with_units(builder, UplinkBuilder::any_units).build()?)
    }

    /// The receivers that were given, or else those of a rule for these powers.
    pub(super) fn receivers(&self, uplink: &Uplink, powers: &Powers) -> Result<Receivers> {
        Ok(match self.of_links("receivers", 1.0) {
            Some(weights) => Receivers::new(weights.view())?,
            None if self.given.text("receiver_rule") == "uniform" => Receivers::uniform(uplink),
            None if self.given.text("receiver_rule") == "nearly_optimal" => {
                Receivers::nearly_optimal(uplink, powers)?
            }
            None => LowRank::default().solve(uplink, powers)?,
        })
    }

    /// Puts the pilots' indices into the results. Users that are not active keep the pilots that they were given.
    pub(super) fn put_pilots(&mut self, pilots: &Pilots) -> Result<()> {
        let none = || Fault::solver("no indices were found that beat the given sequences");
        let indices =
            Array1::from_iter(pilots.indices().ok_or_else(none)?.iter().map(|&i| i as i64));
        self.put("pilots", indices.view());
        if let Some(Value::Wholes(given)) = self.given.get("pilots") {
            self.put_inactive("pilots", self.part(given, 1).iter().map(|&index| index as i64));
        }
        Ok(())
    }
}

pub(super) fn put_design(job: &mut Job<'_, '_>, design: &sinr::Design) -> Result<()> {
    job.put("powers", design.powers().view());
    job.put("receivers", design.receivers().view());
    job.put_one("is_feasible", design.is_feasible());
    job.put_rates(design.sinr(), design.rates());
    Ok(())
}
