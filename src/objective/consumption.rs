//! From watts to bits per joule.

use ndarray::{Array1, ArrayView1, ArrayView2};

use super::{Each, Objective, Seal};
use crate::check::{self, Within};
use crate::error::{Error, Result};
use crate::units::{Frequency, Power};

/// The power that a network draws, as in Ngo et al., "On the Total Energy Efficiency of Cell-Free
/// Massive MIMO".
///
/// ```text
/// throughput = bandwidth × data share × Σ_k log2(1 + SINR_k)
/// watts      = Σ_m (transmit × P_m / α_m + circuits + fronthaul + traffic × throughput)
/// ```
///
/// The [data share](Self::data_share) is required, and so is the power of an AP that is [asleep](Self::asleep) once some AP
/// serves nobody. Each [link](Self::links) may draw power too.
/// The traffic adds a constant to the joules per bit, so it moves the efficiency and not the design.
///
/// ```
/// use cellfree::downlink::{Beams, Consumption};
/// use cellfree::units::{Frequency, Power};
/// use cellfree::{Downlink, Scenario, Snr, optimize};
///
/// let link = Downlink::builder(&Scenario::new(30, 8).realize(1, 0)?).snr(Snr::db(115.0)).build()?;
/// let beams = Beams::conjugate(&link);
/// let watts = Consumption::new(Power::milliwatts(200.0), Frequency::megahertz(20.0))
///     .amplifier_efficiency(0.4)
///     .circuits(Power::watts(0.2))
///     .fronthaul(Power::watts(0.825), 0.25)
///     .data_share(0.96);
/// let best = optimize(&beams, &watts.objective(&beams)?)?;
/// let plain = beams.evaluate(&beams.equal_powers())?;
/// assert!(watts.bits_per_joule(&beams, best.design())? > watts.bits_per_joule(&beams, &plain)?);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Consumption {
    transmit: Power,
    bandwidth: Frequency,
    /// The amplifiers' efficiency: one for all APs, or one for each.
    amplifiers: Result<Vec<f64>>,
    circuits: Each,
    fronthaul: Each,
    traffic: f64,
    data_share: Option<f64>,
    idle: Option<Idle>,
    links: Each,
}

/// What an AP does if it serves nobody.
#[derive(Clone, Debug, PartialEq)]
enum Idle {
    Awake,
    /// The AP sleeps, and draws these watts.
    Asleep(Each),
}

const SHARE: Within = Within(1e-9, 1.0);
const WATTS: Within = Within(0.0, 1e12);

impl Consumption {
    /// A network with this bandwidth, whose APs radiate `transmit` at a power of 1, which is the power of the model's
    /// SNR. By default, nothing else draws power.
    pub fn new(transmit: Power, bandwidth: Frequency) -> Self {
        Self {
            transmit,
            bandwidth,
            amplifiers: Ok(vec![1.0]),
            circuits: Each::All(0.0),
            fronthaul: Each::All(0.0),
            traffic: 0.0,
            data_share: None,
            idle: None,
            links: Each::All(0.0),
        }
    }

    /// The efficiency α of every amplifier, up to 1. Default: 1.
    pub fn amplifier_efficiency(self, efficiency: f64) -> Self {
        Self {
            amplifiers: SHARE.scalar("amplifier_efficiency", efficiency).map(|x| vec![x]),
            ..self
        }
    }

    /// A separate [`amplifier_efficiency`](Self::amplifier_efficiency) for each of the M APs.
    pub fn amplifier_efficiencies(self, efficiencies: ArrayView1<'_, f64>) -> Self {
        let each = || SHARE.each("amplifier_efficiencies", efficiencies.iter().copied());
        Self { amplifiers: check::network(efficiencies.len(), 1).and_then(|()| each()), ..self }
    }

    /// What the circuits of one AP draw, **for all its antennas**: N P_tc in that paper.
    pub fn circuits(self, circuits: Power) -> Self {
        Self { circuits: Each::All(circuits.to_watts()), ..self }
    }

    /// A separate power of the [`circuits`](Self::circuits) for each of the M APs.
    pub fn circuits_per_ap(self, circuits: &[Power]) -> Self {
        Self { circuits: of_aps(circuits), ..self }
    }

    /// What one AP's fronthaul draws: a fixed part, and watts for each Gbit/s of the network's throughput.
    pub fn fronthaul(self, fixed: Power, watts_per_gigabit: f64) -> Self {
        Self { fronthaul: Each::All(fixed.to_watts()), traffic: watts_per_gigabit, ..self }
    }

    /// What the [`fronthaul`](Self::fronthaul) draws, with a separate fixed part for each of the M APs.
    pub fn fronthaul_per_ap(self, fixed: &[Power], watts_per_gigabit: f64) -> Self {
        Self { fronthaul: of_aps(fixed), traffic: watts_per_gigabit, ..self }
    }

    /// The share of the time that carries downlink data, such as 1 − τ / τ_c. It is required.
    pub fn data_share(self, data_share: f64) -> Self {
        Self { data_share: Some(data_share), ..self }
    }

    /// What an AP draws if it serves nobody, in place of its circuits, fronthaul and traffic.
    pub fn asleep(self, power: Power) -> Self {
        Self { idle: Some(Idle::Asleep(Each::All(power.to_watts()))), ..self }
    }

    /// A separate power while [`asleep`](Self::asleep) for each of the M APs.
    pub fn asleep_per_ap(self, powers: &[Power]) -> Self {
        Self { idle: Some(Idle::Asleep(of_aps(powers))), ..self }
    }

    /// In place of [`asleep`](Self::asleep): an AP that serves nobody still draws its circuits, fronthaul and traffic.
    pub fn always_awake(self) -> Self {
        Self { idle: Some(Idle::Awake), ..self }
    }

    fn asleep_watts(&self) -> Option<&Each> {
        if let Some(Idle::Asleep(watts)) = &self.idle { Some(watts) } else { None }
    }

    /// Checks that the caller has said what an idle AP draws. A network in which some AP may serve nobody needs that.
    pub(crate) fn check_idle(&self) -> Result<()> {
        let reason =
            "an AP may serve nobody here, so say what it then draws, or that it is always_awake";
        self.idle.as_ref().map(drop).ok_or(Error::needs("asleep", reason))
    }

    /// The power that each link draws while its AP serves its user. Default: 0.
    pub fn links(self, power: Power) -> Self {
        Self { links: Each::All(power.to_watts()), ..self }
    }

    /// A separate power for each of the M × K [`links`](Self::links).
    pub fn per_link(self, powers: ArrayView2<'_, Power>) -> Self {
        Self { links: Each::of_links(powers, Power::to_watts), ..self }
    }

    /// The objective whose optimum on this model has the most [`bits_per_joule`](Self::bits_per_joule), if all
    /// priorities are equal. The objective's own value is in other units.
    ///
    /// # Errors
    /// If a setting is out of its range or does not fit the model, or neither the circuits nor the
    /// fronthaul draw a fixed power: the best design would then send nothing.
    pub fn objective(&self, model: &impl Transmitters) -> Result<Objective> {
        let Bill { tariffs, fixed, .. } = self.bill(model)?;
        if fixed == 0.0 {
            return Err(Error::needs(
                "a fixed power of the circuits or the fronthaul",
                "without one, the most efficient design sends nothing",
            ));
        }
        let (tariffs, mean) = relative(tariffs);
        Ok(Objective { tariffs, ..Objective::efficiency(fixed / mean) })
    }

    /// An objective of least power, in which each AP's power counts by the watts that it draws.
    pub(crate) fn in_watts(
        &self,
        objective: &Objective,
        model: &impl Transmitters,
    ) -> Result<Objective> {
        Ok(Objective { tariffs: relative(self.bill(model)?.tariffs).0, ..objective.clone() })
    }

    /// The watts for a unit of the value of the objective [`in_watts`](Self::in_watts).
    pub(crate) fn unit(&self, model: &impl Transmitters) -> Result<f64> {
        Ok(relative(self.bill(model)?.tariffs).1)
    }

    /// The throughput of any design over the watts that it draws. The model says which links serve and which APs sleep.
    ///
    /// # Errors
    /// If a setting is out of its range, or the model does not fit the settings or the design.
    pub fn bits_per_joule<M: Transmitters>(&self, model: &M, design: &M::Design) -> Result<f64> {
        Ok(self.account(model, design)?.0)
    }

    /// The bits per joule of a design, and the watts that it draws.
    pub(crate) fn account<M: Transmitters>(
        &self,
        model: &M,
        design: &M::Design,
    ) -> Result<(f64, f64)> {
        let (powers, sum_rate) = M::ap_powers_and_sum_rate(design, Seal);
        check::count("the APs' powers of design", powers.len(), model.size(Seal).0, "APs")?;
        let Bill { tariffs, fixed, awake, data_share } = self.bill(model)?;
        let throughput = self.bandwidth.to_hertz() * data_share * sum_rate;
        let traffic = awake as f64 * self.traffic * 1e-9 * throughput;
        let watts = powers.dot(&ArrayView1::from(&tariffs)) + fixed + traffic;
        Ok((if throughput > 0.0 { throughput / watts } else { 0.0 }, watts))
    }

    /// The fixed watts that each AP adds by waking, and those that each link adds by serving.
    pub(crate) fn of_choices(&self, aps: usize) -> [Each; 2] {
        let waking = |m| self.asleep_watts().map_or(0.0, |off| self.awake(m) - off.ap(m));
        [Each::of_aps((0..aps).map(waking)), self.links.clone()]
    }

    fn awake(&self, ap: usize) -> f64 {
        self.circuits.ap(ap) + self.fronthaul.ap(ap)
    }

    /// Checks all settings, and applies them to the APs and links of a model.
    fn bill(&self, model: &impl Transmitters) -> Result<Bill> {
        let transmit = Within(1e-12, 1e12).scalar("transmit in W", self.transmit.to_watts())?;
        Within(1.0, 1e15).scalar("bandwidth in Hz", self.bandwidth.to_hertz())?;
        WATTS.scalar("watts_per_gigabit", self.traffic)?;
        let reason = "give the share of the time that carries downlink data, such as 1 − pilot length / coherence length";
        let data_share = SHARE
            .scalar("data_share", self.data_share.ok_or(Error::needs("data_share", reason))?)?;
        let size @ (aps, _) = model.size(Seal);
        self.circuits.check("circuits in W", WATTS, size)?;
        self.fronthaul.check("fronthaul in W", WATTS, size)?;
        self.asleep_watts()
            .iter()
            .try_for_each(|off| off.check("asleep in W", WATTS, size).map(drop))?;
        self.links.check("links in W", WATTS, size)?;
        let mut amplifiers = self.amplifiers.clone()?;
        if amplifiers.len() == 1 {
            amplifiers.resize(aps, amplifiers[0]);
        }
        check::count("amplifier_efficiencies", amplifiers.len(), aps, "APs")?;

        let (mut serves, mut of_links) = (vec![false; aps], 0.0);
        model.for_each_link(
            |m, k| {
                serves[m] = true;
                of_links += self.links.link(m, k);
            },
            Seal,
        );
        if serves.contains(&false) {
            self.check_idle()?;
        }
        let asleep = |m: usize| self.asleep_watts().filter(|_| !serves[m]).map(|off| off.ap(m));
        Ok(Bill {
            tariffs: amplifiers.iter().map(|efficiency| transmit / efficiency).collect(),
            fixed: (0..aps).map(|m| asleep(m).unwrap_or_else(|| self.awake(m))).sum::<f64>()
                + of_links,
            awake: (0..aps).filter(|&m| asleep(m).is_none()).count(),
            data_share,
        })
    }
}

/// A model of the downlink, whose APs draw power: a [`Downlink`](crate::Downlink), [`Beams`](crate::downlink::Beams) or
/// [`Channels`](crate::downlink::Channels).
pub trait Transmitters {
    /// The model's kind of design.
    type Design;

    /// The numbers of APs and of users.
    #[doc(hidden)]
    fn size(&self, _: Seal) -> (usize, usize);

    /// Calls `visit` with the AP and the user of each link that serves.
    #[doc(hidden)]
    fn for_each_link(&self, visit: impl FnMut(usize, usize), _: Seal);

    #[doc(hidden)]
    fn ap_powers_and_sum_rate(design: &Self::Design, _: Seal) -> (&Array1<f64>, f64);
}

/// What a network draws, but for its traffic.
struct Bill {
    /// The watts for a unit of each AP's power.
    tariffs: Vec<f64>,
    fixed: f64,
    /// The number of APs that carry the traffic.
    awake: usize,
    data_share: f64,
}

fn of_aps(powers: &[Power]) -> Each {
    Each::of_aps(powers.iter().map(|power| power.to_watts()))
}

/// The tariffs over their mean, and that mean.
fn relative(mut tariffs: Vec<f64>) -> (Option<Vec<f64>>, f64) {
    let mean = tariffs.iter().sum::<f64>() / tariffs.len() as f64;
    tariffs.iter_mut().for_each(|tariff| *tariff /= mean);
    (Some(tariffs), mean)
}
