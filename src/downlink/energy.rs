//! From watts to bits per joule.

use ndarray::{Array1, ArrayView1, ArrayView2};

use super::{Beams, Channels, Design, Each, Precoding};
use crate::check::{self, Within};
use crate::error::{Error, Result};
use crate::objective::Objective;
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
/// use cellfree::downlink::{Beams, Consumption, Dual};
/// use cellfree::units::{Frequency, Power};
/// use cellfree::{Downlink, Scenario, Snr};
///
/// let link = Downlink::builder(&Scenario::new(30, 8).realize(1, 0)?).snr(Snr::db(115.0)).build()?;
/// let beams = Beams::conjugate(&link);
/// let watts = Consumption::new(Power::milliwatts(200.0), Frequency::megahertz(20.0))
///     .amplifier_efficiency(0.4)
///     .circuits(Power::watts(0.2))
///     .fronthaul(Power::watts(0.825), 0.25)
///     .data_share(0.96);
/// let best = Dual::default().optimize(&beams, &watts.objective(&beams)?)?;
/// let plain = beams.evaluate(&beams.equal_powers())?;
/// assert!(watts.bits_per_joule(best.design())? > watts.bits_per_joule(&plain)?);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Consumption {
    transmit: Power,
    bandwidth: Frequency,
    /// One for all APs, or one for each.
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
    /// It draws these watts.
    Asleep(Each),
}

const SHARE: Within = Within(1e-9, 1.0);
const WATTS: Within = Within(0.0, 1e12);

impl Consumption {
    /// `transmit` is what an AP radiates at a power of 1: that of the beams' SNR. By default, nothing
    /// else draws power.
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

    /// One for each of the M APs.
    pub fn amplifier_efficiencies(self, efficiencies: ArrayView1<'_, f64>) -> Self {
        let each = || SHARE.each("amplifier_efficiencies", efficiencies.iter().copied());
        Self { amplifiers: check::network(efficiencies.len(), 1).and_then(|()| each()), ..self }
    }

    /// What the circuits of one AP draw, **for all its antennas**: N P_tc in that paper.
    pub fn circuits(self, circuits: Power) -> Self {
        Self { circuits: Each::All(circuits.to_watts()), ..self }
    }

    /// The same for each of the M APs.
    pub fn circuits_per_ap(self, circuits: &[Power]) -> Self {
        Self { circuits: of_aps(circuits), ..self }
    }

    /// What one AP's fronthaul draws: a fixed part, and watts for each Gbit/s of the network's throughput.
    pub fn fronthaul(self, fixed: Power, watts_per_gigabit: f64) -> Self {
        Self { fronthaul: Each::All(fixed.to_watts()), traffic: watts_per_gigabit, ..self }
    }

    /// The same with a fixed part for each of the M APs.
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

    /// The same for each of the M APs.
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

    /// For a network in which some AP may serve nobody.
    pub(crate) fn check_idle(&self) -> Result<()> {
        let reason =
            "an AP may serve nobody here, so say what it then draws, or that it is always_awake";
        self.idle.as_ref().map(drop).ok_or(Error::needs("asleep", reason))
    }

    /// What each link draws on which an AP serves a user. Default: 0.
    pub fn links(self, power: Power) -> Self {
        Self { links: Each::All(power.to_watts()), ..self }
    }

    /// The same for each of the M × K links.
    pub fn per_link(self, powers: ArrayView2<'_, Power>) -> Self {
        Self { links: Each::of_links(powers, Power::to_watts), ..self }
    }

    /// The objective whose optimum has the most [`bits_per_joule`](Self::bits_per_joule), if all
    /// priorities are equal. Its own value is in other units.
    ///
    /// # Errors
    /// If a setting is out of its range or does not fit the beams, or neither the circuits nor the
    /// fronthaul draw a fixed power: the best design would then send nothing.
    pub fn objective(&self, beams: &Beams) -> Result<Objective> {
        Self::efficiency(self.bill(beams.aps(), Some(beams))?)
    }

    /// [`objective`](Self::objective) for the precoders of some channels.
    ///
    /// # Errors
    /// The same.
    pub fn objective_for(&self, channels: &Channels) -> Result<Objective> {
        Self::efficiency(self.bill(channels.shape().1, Some(channels))?)
    }

    fn efficiency(Bill { tariffs, fixed, .. }: Bill) -> Result<Objective> {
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
    pub(crate) fn in_watts(&self, objective: &Objective, beams: &Beams) -> Result<Objective> {
        Ok(Objective {
            tariffs: relative(self.bill(beams.aps(), Some(beams))?.tariffs).0,
            ..objective.clone()
        })
    }

    /// The watts for a unit of that objective's value.
    pub(crate) fn unit(&self, beams: &Beams) -> Result<f64> {
        Ok(relative(self.bill(beams.aps(), Some(beams))?.tariffs).1)
    }

    /// The throughput of any design over the watts that it draws.
    ///
    /// # Errors
    /// If a setting is out of its range or does not fit the design. A design does not say who serves whom, so with
    /// [`asleep`](Self::asleep), [`links`](Self::links) or an AP that sends nothing, this is [`Error::Missing`].
    pub fn bits_per_joule(&self, design: &Design) -> Result<f64> {
        let may_sleep = match self.idle {
            None => design.ap_powers().iter().any(|&power| power == 0.0),
            Some(_) => self.asleep_watts().is_some(),
        };
        if may_sleep || self.links != Each::All(0.0) {
            return Err(Error::needs(
                "a set of beams",
                "asleep and links count who serves whom, so call bits_per_joule_on",
            ));
        }
        Ok(self.account(design, None)?.0)
    }

    /// [`bits_per_joule`](Self::bits_per_joule) with the sleeping APs and the links of the design's beams.
    ///
    /// # Errors
    /// If a setting is out of its range, or the beams do not fit the design.
    pub fn bits_per_joule_on(&self, beams: &Beams, design: &Design) -> Result<f64> {
        check::count("the APs' powers of design", design.ap_powers().len(), beams.aps(), "APs")?;
        Ok(self.account(design, Some(beams))?.0)
    }

    /// The same for precoders on their channels.
    ///
    /// # Errors
    /// If a setting is out of its range, or the channels do not fit the precoders.
    pub fn bits_per_joule_for(&self, channels: &Channels, design: &Precoding) -> Result<f64> {
        check::count(
            "the APs' powers of design",
            design.ap_powers().len(),
            channels.shape().1,
            "APs",
        )?;
        Ok(self.total(design.ap_powers(), design.sum_rate(), Some(channels))?.0)
    }

    /// The bits per joule, and the watts. Without the beams, all APs are awake.
    pub(crate) fn account(&self, design: &Design, beams: Option<&Beams>) -> Result<(f64, f64)> {
        self.total(design.ap_powers(), design.sum_rate(), beams.map(|beams| beams as &dyn Links))
    }

    fn total(
        &self,
        powers: &Array1<f64>,
        sum_rate: f64,
        links: Option<&dyn Links>,
    ) -> Result<(f64, f64)> {
        let Bill { tariffs, fixed, awake, data_share } = self.bill(powers.len(), links)?;
        let throughput = self.bandwidth.to_hertz() * data_share * sum_rate;
        let traffic = awake as f64 * self.traffic * 1e-9 * throughput;
        let watts = powers.dot(&ArrayView1::from(&tariffs)) + fixed + traffic;
        Ok((if throughput > 0.0 { throughput / watts } else { 0.0 }, watts))
    }

    /// The fixed watts that each of so many APs adds by waking, and that each link adds by serving.
    pub(crate) fn of_choices(&self, aps: usize) -> [Each; 2] {
        let waking = |m| self.asleep_watts().map_or(0.0, |off| self.awake(m) - off.ap(m));
        [Each::of_aps((0..aps).map(waking)), self.links.clone()]
    }

    fn awake(&self, ap: usize) -> f64 {
        self.circuits.ap(ap) + self.fronthaul.ap(ap)
    }

    /// Checks all settings.
    fn bill(&self, aps: usize, links: Option<&dyn Links>) -> Result<Bill> {
        let transmit = Within(1e-12, 1e12).scalar("transmit in W", self.transmit.to_watts())?;
        Within(1.0, 1e15).scalar("bandwidth in Hz", self.bandwidth.to_hertz())?;
        WATTS.scalar("watts_per_gigabit", self.traffic)?;
        let reason = "give the share of the time that carries downlink data, such as 1 − pilot length / coherence length";
        let data_share = SHARE
            .scalar("data_share", self.data_share.ok_or(Error::needs("data_share", reason))?)?;
        let size = (aps, links.map_or(0, Links::users));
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

        if self.idle.is_none() && links.is_some_and(|links| links.live().len() < aps) {
            self.check_idle()?;
        }
        let sleeping = self.asleep_watts().zip(links);
        let awake = sleeping.map_or_else(|| Vec::from_iter(0..aps), |(_, links)| links.live());
        let of_ap = |m: usize| match sleeping {
            Some((off, _)) if awake.binary_search(&m).is_err() => off.ap(m),
            _ => self.awake(m),
        };
        let links = links.map_or(0.0, |links| links.sum(&self.links));
        let tariffs = amplifiers.iter().map(|efficiency| transmit / efficiency).collect();
        Ok(Bill {
            tariffs,
            fixed: (0..aps).map(of_ap).sum::<f64>() + links,
            awake: awake.len(),
            data_share,
        })
    }
}

/// Who serves whom.
trait Links {
    fn users(&self) -> usize;

    /// The APs that serve anyone.
    fn live(&self) -> Vec<usize>;

    /// Over the links that serve.
    fn sum(&self, each: &Each) -> f64;
}

impl Links for Beams {
    fn users(&self) -> usize {
        self.users()
    }

    fn live(&self) -> Vec<usize> {
        self.live()
    }

    fn sum(&self, each: &Each) -> f64 {
        self.sum_over_links(|m, k| each.link(m, k))
    }
}

impl Links for Channels {
    fn users(&self) -> usize {
        self.shape().2
    }

    fn live(&self) -> Vec<usize> {
        self.live()
    }

    fn sum(&self, each: &Each) -> f64 {
        self.serving.indexed_iter().filter(|link| *link.1).map(|((m, k), _)| each.link(m, k)).sum()
    }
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
