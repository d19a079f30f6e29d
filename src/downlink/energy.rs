//! From watts to bits per joule.

use ndarray::ArrayView1;

use super::{Beams, Design, Objective};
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
/// The APs that serve nobody may be [asleep](Self::asleep), and each [link](Self::links) may draw power too.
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
    circuits: Power,
    fronthaul: Power,
    traffic: f64,
    data_share: f64,
    asleep: Option<Power>,
    links: Power,
}

const SHARE: Within = Within(1e-9, 1.0);
const WATTS: Within = Within(0.0, 1e12);

impl Consumption {
    /// `transmit` is what an AP radiates at a power of 1: that of the beams' SNR. By default, nothing
    /// else draws power.
    pub fn new(transmit: Power, bandwidth: Frequency) -> Self {
        let none = Power::watts(0.0);
        Self {
            transmit,
            bandwidth,
            amplifiers: Ok(vec![1.0]),
            circuits: none,
            fronthaul: none,
            traffic: 0.0,
            data_share: 1.0,
            asleep: None,
            links: none,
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
        Self { circuits, ..self }
    }

    /// What one AP's fronthaul draws: a fixed part, and watts for each Gbit/s of the network's throughput.
    pub fn fronthaul(self, fixed: Power, watts_per_gigabit: f64) -> Self {
        Self { fronthaul: fixed, traffic: watts_per_gigabit, ..self }
    }

    /// The share of the time that carries downlink data, such as 1 − τ / τ_c. Default: 1.
    pub fn data_share(self, data_share: f64) -> Self {
        Self { data_share, ..self }
    }

    /// What an AP draws if it serves nobody, in place of its circuits, fronthaul and traffic. By default it draws those.
    pub fn asleep(self, power: Power) -> Self {
        Self { asleep: Some(power), ..self }
    }

    /// What each link draws on which an AP serves a user. Default: 0.
    pub fn links(self, power: Power) -> Self {
        Self { links: power, ..self }
    }

    /// The objective whose optimum has the most [`bits_per_joule`](Self::bits_per_joule), if all
    /// priorities are equal. Its own value is in other units.
    ///
    /// # Errors
    /// If a setting is out of its range or does not fit the beams, or neither the circuits nor the
    /// fronthaul draw a fixed power: the best design would then send nothing.
    pub fn objective(&self, beams: &Beams) -> Result<Objective> {
        let (mut tariffs, fixed) = self.costs(beams.aps(), beams.counts())?;
        if fixed == 0.0 {
            return Err(Error::needs(
                "a fixed power of the circuits or the fronthaul",
                "without one, the most efficient design sends nothing",
            ));
        }
        let mean = tariffs.iter().sum::<f64>() / tariffs.len() as f64;
        tariffs.iter_mut().for_each(|tariff| *tariff /= mean);
        let mut objective = Objective::efficiency(fixed / mean);
        objective.tariffs = Some(tariffs);
        Ok(objective)
    }

    /// The throughput of any design over the watts that it draws.
    ///
    /// # Errors
    /// If a setting is out of its range or does not fit the design. A design does not say who serves whom, so with
    /// [`asleep`](Self::asleep) or [`links`](Self::links) this is [`Error::Missing`].
    pub fn bits_per_joule(&self, design: &Design) -> Result<f64> {
        if self.asleep.is_some() || self.links.to_watts() != 0.0 {
            return Err(Error::needs(
                "a set of beams",
                "asleep and links count who serves whom, so call bits_per_joule_on",
            ));
        }
        Ok(self.account(design, [0, 0])?.0)
    }

    /// [`bits_per_joule`](Self::bits_per_joule) with the sleeping APs and the links of the design's beams.
    ///
    /// # Errors
    /// If a setting is out of its range, or the beams do not fit the design.
    pub fn bits_per_joule_on(&self, beams: &Beams, design: &Design) -> Result<f64> {
        check::count("the APs' powers of design", design.ap_powers().len(), beams.aps(), "APs")?;
        Ok(self.account(design, beams.counts())?.0)
    }

    /// The bits per joule for so many active APs and links, and the shares of the watts that one more of each adds.
    pub(crate) fn account(&self, design: &Design, counts: [usize; 2]) -> Result<(f64, [f64; 2])> {
        let powers = design.ap_powers();
        let (tariffs, fixed) = self.costs(powers.len(), counts)?;
        let throughput = self.bandwidth.to_hertz() * self.data_share * design.sum_rate();
        let (awake, traffic) = (self.awake(powers.len(), counts), self.traffic * 1e-9 * throughput);
        let watts = powers.dot(&ArrayView1::from(&tariffs)) + fixed + awake * traffic;
        let on = self.circuits.to_watts() + self.fronthaul.to_watts() + traffic;
        let more = [self.asleep.map_or(0.0, |off| on - off.to_watts()), self.links.to_watts()];
        Ok((if throughput > 0.0 { throughput / watts } else { 0.0 }, more.map(|x| x / watts)))
    }

    fn awake(&self, aps: usize, [active, _]: [usize; 2]) -> f64 {
        (if self.asleep.is_some() { active } else { aps }) as f64
    }

    /// Checks all settings. Returns the watts for a unit of each AP's power, and the fixed watts of all.
    fn costs(&self, aps: usize, counts: [usize; 2]) -> Result<(Vec<f64>, f64)> {
        let transmit = Within(1e-12, 1e12).scalar("transmit in W", self.transmit.to_watts())?;
        Within(1.0, 1e15).scalar("bandwidth in Hz", self.bandwidth.to_hertz())?;
        WATTS.scalar("watts_per_gigabit", self.traffic)?;
        SHARE.scalar("data_share", self.data_share)?;
        let fixed = WATTS.scalar("circuits in W", self.circuits.to_watts())?
            + WATTS.scalar("fronthaul in W", self.fronthaul.to_watts())?;
        let asleep = WATTS.scalar("asleep in W", self.asleep.map_or(0.0, Power::to_watts))?;
        let (awake, link) =
            (self.awake(aps, counts), WATTS.scalar("links in W", self.links.to_watts())?);
        let mut amplifiers = self.amplifiers.clone()?;
        if amplifiers.len() == 1 {
            amplifiers.resize(aps, amplifiers[0]);
        }
        check::count("amplifier_efficiencies", amplifiers.len(), aps, "APs")?;
        Ok((
            amplifiers.iter().map(|efficiency| transmit / efficiency).collect(),
            awake * fixed + (aps as f64 - awake) * asleep + counts[1] as f64 * link,
        ))
    }
}
