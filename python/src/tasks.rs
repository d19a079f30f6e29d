//! The crate's calls, from one drop's arguments to its results.

use cellfree::channel::{Correlation, LocalScattering};
use cellfree::combining::{self, Central, Local};
use cellfree::downlink::{self, Amplitudes, Dual};
use cellfree::maxmin::{self, Bounds, Joint};
use cellfree::ndarray::Ix2;
use cellfree::receiver::{LowRank, ReceiverSolver};
use cellfree::units::{Angle, Distance};
use cellfree::{Downlink, Error, Powers, Receivers, Result, Scenario, Seed, Snr, Uplink, Warning};
use cellfree::{assignment, qos, sinr, sumrate};
use pyo3::FromPyObject;

use crate::arrays::{Inputs, Outputs};
use crate::stack::Outcome;

/// What is the same for all drops.
#[derive(FromPyObject)]
pub struct Options {
    task: String,
    /// A combiner's name, or a stored scenario.
    variant: String,
    seed: u64,
    pub threads: usize,
    pub keep_going: bool,
}

pub struct Task<'a> {
    options: &'a Options,
    scenario: Option<Scenario>,
}

impl<'a> Task<'a> {
    pub fn new(options: &'a Options) -> Result<Self, String> {
        let draws = matches!(&*options.task, "realize" | "correlation");
        let scenario = draws.then(|| serde_json::from_str(&options.variant)).transpose();
        Ok(Self { options, scenario: scenario.map_err(|fault| fault.to_string())? })
    }

    /// Whether the drop is sure to be quick, and too small for the crate to fork.
    pub fn is_brief(&self, inputs: &Inputs<'_>) -> bool {
        self.options.variant.is_empty()
            && inputs.optional::<Ix2>("gains").is_some_and(|gains| gains.len() <= 1 << 16)
    }

    pub fn run(&self, inputs: &Inputs<'_>, drop: u64, out: &mut Outputs<'_>) -> Outcome {
        let mut warnings = Vec::new();
        let result = match &self.scenario {
            Some(scenario) => self.draw(scenario, inputs, drop, out),
            None => inputs.uplink().and_then(|uplink| match &*self.options.task {
                "downlink" => downlink(&uplink, inputs, out, &mut warnings),
                task => {
                    warnings = uplink.warnings();
                    match task {
                        "local" | "central" => self.combine(&uplink, inputs, drop, out),
                        _ => self.uplink(&uplink, inputs, out),
                    }
                }
            }),
        };
        (warnings, result)
    }

    fn draw(
        &self,
        scenario: &Scenario,
        inputs: &Inputs<'_>,
        drop: u64,
        out: &mut Outputs<'_>,
    ) -> Result<()> {
        if self.options.task == "correlation" {
            let model = LocalScattering::default()
                .spreads(
                    Angle::degrees(inputs.scalar("azimuth_spread")?),
                    Angle::degrees(inputs.scalar("elevation_spread")?),
                )
                .height(Distance::meters(inputs.scalar("height")?))
                .spacing(inputs.scalar("spacing")?);
            let layout = scenario.layout(self.options.seed, drop)?;
            let correlation = Correlation::local_scattering(
                &layout,
                inputs.scalar("antennas")? as usize,
                &model,
            )?;
            correlation
                .matrices()
                .iter()
                .for_each(|matrices| out.put_complex("correlation", matrices.view()));
            return Ok(());
        }
        let uplink = scenario.realize(self.options.seed, drop)?;
        out.put_array("gains", uplink.fading().view().t());
        out.put(
            "pilots",
            uplink.pilots().indices().unwrap_or_default().iter().map(|&index| index as f64),
        );
        out.put("serving", uplink.serving().into_iter().flatten().map(|&serves| f64::from(serves)));
        Ok(())
    }

    fn uplink(&self, uplink: &Uplink, inputs: &Inputs<'_>, out: &mut Outputs<'_>) -> Result<()> {
        match &*self.options.task {
            "maxmin" => put_optimum(
                out,
                &Joint::default().tolerance(inputs.scalar("tolerance")?).solve(uplink)?,
            ),
            "baseline" => put_optimum(out, &maxmin::baseline(uplink)?),
            "least_powers" => put_design(out, &qos::least_powers(uplink, inputs.get("targets")?)?),
            "sumrate" => {
                let best = sumrate::solve(uplink)?;
                if !best.converged() {
                    return Err(Error::solver(
                        "sumrate",
                        "the iterations ran out before a local optimum",
                    ));
                }
                put_design(out, best.design());
            }
            "optimize_pilots" => {
                let pilots = assignment::PilotSearch::default()
                    .budget(inputs.scalar("budget")? as usize)
                    .solve(uplink)?;
                let none = || {
                    Error::solver(
                        "optimize_pilots",
                        "no indices were found that beat the given sequences",
                    )
                };
                out.put(
                    "pilots",
                    pilots.indices().ok_or_else(none)?.iter().map(|&index| index as f64),
                );
            }
            task => {
                let powers = Powers::new(inputs.get("powers")?)?;
                let receivers = match inputs.optional("receivers") {
                    Some(weights) => Receivers::new(weights)?,
                    None if task == "evaluate_uniform" => Receivers::uniform(uplink),
                    None => LowRank::default().solve(uplink, &powers)?,
                };
                put_design(out, &sinr::evaluate(uplink, &powers, &receivers)?);
            }
        }
        Ok(())
    }

    /// Scores the given powers, or solves if there are none.
    fn combine(
        &self,
        uplink: &Uplink,
        inputs: &Inputs<'_>,
        drop: u64,
        out: &mut Outputs<'_>,
    ) -> Result<()> {
        let correlation = match inputs.complex("correlation") {
            Some(matrices) => Correlation::from_matrices(matrices.view())?,
            None => Correlation::none(),
        };
        let (samples, seed) =
            (inputs.scalar("samples")? as usize, Seed::new(self.options.seed, drop));
        let [powers, made_for] = ["powers", "combiner_powers"]
            .map(|name| inputs.optional(name).map(Powers::new).transpose());
        let (powers, made_for) = (powers?, made_for?);
        let made_for = made_for.or(powers.clone()).unwrap_or_else(|| Powers::full(uplink));

        let best = if self.options.task == "local" {
            let local = match &*self.options.variant {
                "mmse" => Local::mmse(),
                "partial_mmse" => Local::partial_mmse(),
                _ => Local::maximum_ratio(),
            };
            let local = local.samples(samples, seed).combiner_powers(&made_for);
            if let Some(powers) = powers {
                let statistics = local.statistics(uplink, &correlation)?;
                let weights = inputs
                    .complex("weights")
                    .map_or_else(|| statistics.optimal_weights(&powers), Ok)?;
                put_combined(out, &statistics.evaluate(&powers, weights.view())?);
                return Ok(());
            }
            local.solve(uplink, &correlation)?
        } else {
            let central = if self.options.variant == "mmse" {
                Central::mmse()
            } else {
                Central::partial_mmse()
            };
            let central = central.samples(samples, seed).combiner_powers(&made_for);
            if let Some(powers) = powers {
                put_combined(out, &central.evaluate(uplink, &correlation, &powers)?);
                let ergodic = central.ergodic_rates(uplink, &correlation, &powers)?;
                out.put("ergodic_rates", ergodic.iter().map(|rate| rate.value()));
                out.put("ergodic_errors", ergodic.iter().map(|rate| rate.standard_error()));
                return Ok(());
            }
            central.solve(uplink, &correlation)?
        };
        put_combined(out, best.design());
        put_bounds(out, best.bounds());
        out.put("standard_error", [best.standard_error()]);
        Ok(())
    }
}

/// Scores the given amplitudes or η, or solves if there are none.
fn downlink(
    uplink: &Uplink,
    inputs: &Inputs<'_>,
    out: &mut Outputs<'_>,
    warnings: &mut Vec<Warning>,
) -> Result<()> {
    let link = Downlink::builder(uplink)
        .snr(Snr::linear(inputs.scalar("snr")?))
        .max_power(inputs.get("ap_max_power")?)
        .build()?;
    *warnings = link.warnings();
    let given = inputs.optional("amplitudes").map(Amplitudes::new);
    match given.or_else(|| inputs.optional("eta").map(|eta| Amplitudes::from_eta(&link, eta))) {
        Some(given) => {
            let within_caps = inputs.scalar("within_caps")? != 0.0;
            let amplitudes = if within_caps { given?.within_caps(&link)? } else { given? };
            put_amplitudes(out, &downlink::evaluate(&link, &amplitudes)?);
        }
        None => {
            let non_negative = inputs.scalar("non_negative")? != 0.0;
            let solver = Dual::default().tolerance(inputs.scalar("tolerance")?);
            let best = if non_negative { solver.non_negative() } else { solver }.solve(&link)?;
            put_amplitudes(out, best.design());
            put_bounds(out, best.bounds());
            out.put_array("prices", best.prices().view());
            if non_negative {
                out.put_array("eta", best.amplitudes().to_eta(&link)?.t());
            }
        }
    }
    Ok(())
}

fn put_amplitudes(out: &mut Outputs<'_>, design: &downlink::Design) {
    out.put_array("amplitudes", design.amplitudes().view().t());
    out.put_array("ap_powers", design.ap_powers().view());
    out.put_array("sinr", design.sinr().view());
    out.put_array("rates", design.rates().view());
    out.put("is_feasible", [f64::from(design.is_feasible())]);
}

fn put_design(out: &mut Outputs<'_>, design: &sinr::Design) {
    out.put_array("powers", design.powers().view());
    out.put_array("receivers", design.receivers().view().t());
    out.put_array("sinr", design.sinr().view());
    out.put_array("rates", design.rates().view());
}

fn put_optimum(out: &mut Outputs<'_>, best: &maxmin::Solution) {
    put_design(out, best.design());
    put_bounds(out, best.bounds());
}

fn put_bounds(out: &mut Outputs<'_>, bounds: Bounds) {
    out.put("bounds", [bounds.lower(), bounds.upper()]);
}

fn put_combined(out: &mut Outputs<'_>, design: &combining::Design) {
    out.put_array("powers", design.powers().view());
    out.put_array("combiner_powers", design.combiner_powers().unwrap_or(design.powers()).view());
    out.put_array("sinr", design.sinr().view());
    out.put_array("rates", design.rates().view());
    out.put_array("rate_errors", design.rate_errors().view());
    design.weights().into_iter().for_each(|weights| out.put_complex("weights", weights));
}
