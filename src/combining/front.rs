//! An AP's estimates, in the coordinates in which its MMSE combiners are sampled.

use num_complex::Complex64;

use super::model::Model;
use super::sampling::{Block, Pilots, amplitude};
use super::site::Site;
use crate::error::{Error, Index, Number, Result};
use crate::limits::MAX_DYNAMIC_RANGE;
use crate::linalg::Matrix;
use crate::linalg::samples::{self, Complexes};

/// A site with the roots of its errors' covariances: the true ones, and those that the combiner assumes if they differ.
pub(super) struct Prepared {
    site: Site,
    pub(super) errors: Vec<Matrix>,
    assumed: Option<Vec<Matrix>>,
}

/// A site in the coordinates in which the noise and the errors of some *known* users add up to the
/// identity. Each user's channel is scaled by its [`amplitude`].
pub(super) struct Front {
    ap: usize,
    /// The pilot of each user, and its N × N matrix T, for the users in a given order.
    sources: Vec<usize>,
    estimates: Vec<Complex64>,
    /// The quadratic forms of the users' errors in that order, with N² coefficients each, and then the form of the
    /// noise.
    pub(super) forms: Vec<f64>,
    /// The users in that order, and their lines of sight. It is empty for Rayleigh fading.
    sights: Vec<(usize, Vec<Complex64>)>,
    guess: Option<Guess>,
}

/// What the combiner assumes if the phases are not known: the linear estimates, and how their whitened pilots follow
/// from the true ones.
struct Guess {
    estimates: Vec<Complex64>,
    pilots: Vec<usize>,
    mixing: Vec<Complex64>,
    leaks: Vec<Vec<Complex64>>,
}

impl Prepared {
    pub(super) fn new(model: &Model<'_>, ap: usize) -> Self {
        let site = Site::new(model, ap);
        let assumed = site.linear.as_ref().map(|linear| linear.site.errors(model));
        Self { errors: site.errors(model), assumed, site }
    }

    /// The whitening matrix L⁻¹, where L Lᴴ = I + Σ q_j C_j over the users that the combiner takes into account.
    fn whitening(&self, known: &[usize], powers: &[f64]) -> Matrix {
        let errors = self.assumed.as_ref().unwrap_or(&self.errors);
        let blocks = Vec::from_iter(known.iter().map(|&j| (&errors[j], amplitude(powers[j]))));
        Matrix::beside_identity(errors[0].row(0).len(), &blocks).orthonormalize().invert_lower()
    }

    pub(super) fn front(
        &self,
        model: &Model<'_>,
        order: &[usize],
        known: &[usize],
        powers: &[f64],
    ) -> Front {
        let (whitening, site, overlap) =
            (self.whitening(known, powers), &self.site, model.uplink.overlap());
        let white =
            |all: &[Matrix], j: usize| whitening.times(&all[j]).scaled(amplitude(powers[j]));
        let flat = |all: &[Matrix]| {
            let mut flat = Vec::with_capacity(order.len() * whitening.entries.len());
            order.iter().for_each(|&j| flat.extend(&white(all, j).entries));
            flat
        };
        let mut forms = Vec::with_capacity((order.len() + 1) * whitening.entries.len());
        order.iter().for_each(|&j| forms.extend(white(&self.errors, j).form()));
        forms.extend(whitening.form());
        let seen = order.iter().filter(|_| !site.sights.is_empty());
        Front {
            ap: site.ap,
            sources: order.iter().map(|&j| overlap.group_of[j]).collect(),
            estimates: flat(&site.estimates()),
            forms,
            sights: seen.map(|&j| (j, white(&site.sights, j).entries.clone())).collect(),
            guess: site.linear.as_ref().map(|linear| Guess {
                estimates: flat(&linear.site.estimates()),
                pilots: (0..linear.mixing.len()).collect(),
                mixing: linear.mixing.iter().flat_map(|matrix| &matrix.entries).copied().collect(),
                leaks: order.iter().map(|&j| linear.leaks[j].entries.clone()).collect(),
            }),
        }
    }
}

impl Front {
    /// Draws a block of the users' estimates, which start `stride` apart. They know the phases. Where the AP does not,
    /// its own go to `guesses`: the combiner is made from those, and scored on the first.
    #[inline(always)]
    pub(super) fn draw(
        &self,
        pilots: &mut Pilots,
        block: &Block,
        [estimates, guesses]: [&mut [Complexes]; 2],
        stride: usize,
    ) {
        pilots.draw(self.ap, block);
        let (n, Pilots { white, phases, mixed, .. }) = (pilots.antennas, pilots);
        samples::transform(n, &self.estimates, &self.sources, white, estimates, stride);
        for ((user, sight), out) in self.sights.iter().zip(estimates.chunks_mut(stride)) {
            samples::add_turned(out, sight, &phases[*user]);
        }
        let Some(guess) = &self.guess else { return };
        samples::transform(n, &guess.mixing, &guess.pilots, white, mixed, n);
        for (((user, _), leak), &pilot) in self.sights.iter().zip(&guess.leaks).zip(&self.sources) {
            samples::add_turned(&mut mixed[pilot * n..], leak, &phases[*user]);
        }
        samples::transform(n, &guess.estimates, &self.sources, mixed, guesses, stride);
    }
}

/// Refuses an AP whose MMSE combiner against the `known` users would be lost in rounding.
pub(super) fn check_range(
    model: &Model<'_>,
    ap: usize,
    known: &[usize],
    powers: &[f64],
) -> Result<()> {
    let (uplink, antennas) = (model.uplink, model.uplink.antennas());
    let received: f64 = known.iter().map(|&j| powers[j] * uplink.fading().of_user(j)[ap]).sum();
    let load = 1.0 + received * uplink.data_snr().to_linear();
    if load * antennas as f64 <= MAX_DYNAMIC_RANGE {
        return Ok(());
    }
    let range = load * Prepared::new(model, ap).whitening(known, powers).energy();
    if range <= MAX_DYNAMIC_RANGE {
        return Ok(());
    }
    let rule = format!(
        "MMSE combining takes at most {} times an AP's noise and estimation error (check the units)",
        Number(MAX_DYNAMIC_RANGE)
    );
    Err(Error::invalid("the received power at AP", Index::Vector(ap), range, rule))
}
