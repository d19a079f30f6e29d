//! The field's rules for pilots and serving sets. The module `assignment` exports them.

use ndarray::Array2;

use crate::channel::{Correlation, Fading};
use crate::check::{self, Within};
use crate::error::{Error, Result};
use crate::estimation::Pilots;
use crate::sinr;
use crate::uplink::{Powers, Receivers, Uplink};

/// The range of the shares of a user's gain.
pub(crate) const SHARE: Within = Within(f64::MIN_POSITIVE, 1.0);

/// Serves each user by its `count` strongest APs, or by all if there are fewer. Small cells are
/// `count = 1`.
///
/// ```
/// use cellfree::{Fading, assignment, ndarray::array};
///
/// let fading = Fading::from_linear(array![[1.0], [6.0], [3.0]].view())?;
/// assert_eq!(assignment::strongest_aps(&fading, 1)?, array![[false], [true], [false]]);
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// If `count` is zero, or no AP hears some user.
pub fn strongest_aps(fading: &Fading, count: usize) -> Result<Array2<bool>> {
    check::at_least("the count of serving APs", count, 1)?;
    serve(fading, |gains, aps| {
        let count = count.min(aps.len());
        aps.select_nth_unstable_by(count - 1, stronger_first(gains));
        count
    })
}

/// Serves each user by the fewest APs that hold `share` of its total gain. 0.95 is usual.
///
/// ```
/// use cellfree::{Fading, assignment, ndarray::array};
///
/// let fading = Fading::from_linear(array![[1.0], [6.0], [3.0]].view())?;
/// assert_eq!(assignment::gain_share(&fading, 0.8)?, array![[false], [true], [true]]);
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// If `share` is not above 0 and at most 1, or no AP hears some user.
pub fn gain_share(fading: &Fading, share: f64) -> Result<Array2<bool>> {
    SHARE.scalar("share", share)?;
    serve(fading, |gains, aps| {
        aps.sort_unstable_by(stronger_first(gains));
        // Counting what is left out, weakest first, keeps the APs that a total would round away.
        let total: f64 = gains.iter().sum();
        let (spare, mut left_out) = ((1.0 - share) * total * (1.0 + 1e-12), 0.0);
        let weakest_first = aps[1..].iter().rev();
        aps.len()
            - weakest_first
                .take_while(|&&m| {
                    left_out += gains[m];
                    left_out <= spare
                })
                .count()
    })
}

fn stronger_first(gains: &[f64]) -> impl Fn(&usize, &usize) -> std::cmp::Ordering {
    |&a, &b| gains[b].total_cmp(&gains[a]).then(a.cmp(&b))
}

/// The mask in which `choose` moves each user's APs to the front of the list and counts them.
fn serve(fading: &Fading, choose: impl Fn(&[f64], &mut [usize]) -> usize) -> Result<Array2<bool>> {
    fading.check_heard()?;
    let mut mask = Array2::from_elem((fading.aps(), fading.users()), false);
    let mut aps: Vec<usize> = (0..fading.aps()).collect();
    for k in 0..fading.users() {
        let count = choose(fading.of_user(k), &mut aps);
        aps[..count].iter().for_each(|&m| mask[[m, k]] = true);
    }
    Ok(mask)
}

/// The joint rule of Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free
/// Massive MIMO", for τ = `pilot_length` pilots.
///
/// The first τ users take distinct pilots. Each later one takes the pilot least received at its
/// strongest AP. That AP serves it, and every AP also serves its strongest user on each pilot.
///
/// ```
/// use cellfree::{Fading, assignment, ndarray::array};
///
/// let fading = Fading::from_linear(array![[9.0, 1.0, 5.0], [1.0, 9.0, 2.0]].view())?;
/// let (pilots, serving) = assignment::pilots_and_clusters(&fading, 2)?;
/// assert_eq!(pilots.indices(), Some(&[0, 1, 1][..]));
/// assert_eq!(serving, array![[true, false, true], [true, true, false]]);
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// If `pilot_length` is zero, or no AP hears some user.
pub fn pilots_and_clusters(fading: &Fading, pilot_length: usize) -> Result<(Pilots, Array2<bool>)> {
    Pilots::check_size(pilot_length, fading.users())?;
    fading.check_heard()?;
    let (gains, used) = (fading.view(), pilot_length.min(fading.users()));
    let mut mask = Array2::from_elem(gains.dim(), false);
    let mut indices = Vec::with_capacity(fading.users());
    let mut members = vec![Vec::new(); used];
    for k in 0..fading.users() {
        let master = fading.strongest_ap(k);
        mask[[master, k]] = true;
        let received = |users: &Vec<usize>| users.iter().map(|&j| gains[[master, j]]).sum();
        let pilot = if k < used { k } else { first_least(members.iter().map(received)) };
        members[pilot].push(k);
        indices.push(pilot);
    }
    for users in &members {
        for m in 0..fading.aps() {
            let strongest = users[first_least(users.iter().map(|&j| -gains[[m, j]]))];
            mask[[m, strongest]] |= gains[[m, strongest]] > 0.0;
        }
    }
    Ok((Pilots::from_indices(pilot_length, &indices)?, mask))
}

/// The greedy rule of Ngo et al., "Cell-Free Massive MIMO Versus Small Cells", starting from the
/// uplink's pilots.
///
/// It takes the user with the worst rate at full power under uniform receivers, and moves it to the
/// pilot whose other users have the least total gain. It stops when that user has such a pilot
/// already. Each move evens out the pilots' total gains, so it does stop, usually after a few
/// moves.
///
/// ```
/// let uplink = cellfree::Scenario::new(60, 20).random_pilots(5).realize(1, 0)?;
/// assert_eq!(cellfree::assignment::greedy_pilots(&uplink)?.length(), 5);
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// The rule goes by the gains alone, so the pilots are the same for any correlation.
///
/// # Errors
/// If the uplink's pilots are sequences, not indices.
pub fn greedy_pilots(uplink: &Uplink) -> Result<Pilots> {
    let (length, users) = (uplink.pilots().length(), uplink.users());
    let no_indices = || {
        Error::incompatible(
            "greedy_pilots",
            "pilot sequences",
            "the rule moves users between pilots, so give those as indices",
        )
    };
    let mut indices = uplink.pilots().indices().ok_or_else(no_indices)?.to_vec();
    let (powers, receivers) = (Powers::full(uplink), Receivers::uniform(uplink));
    let mut current = uplink.with_correlation(Correlation::none());
    loop {
        let worst =
            first_least(sinr::evaluate(&current, &powers, &receivers)?.sinr().iter().copied());
        // One of the first K pilots is free if there are that many, so no later one is needed.
        let (mut totals, mut present) = (vec![0.0; length.min(users)], 0.0);
        for (j, summary) in
            uplink.fading().summaries().iter().enumerate().filter(|&(j, _)| j != worst)
        {
            totals.get_mut(indices[j]).into_iter().for_each(|total| *total += summary.total);
            present += if indices[j] == indices[worst] { summary.total } else { 0.0 };
        }
        let pilot = first_least(totals.iter().copied());
        if totals[pilot] >= present * (1.0 - 1e-12) {
            return Ok(current.pilots().clone());
        }
        indices[worst] = pilot;
        current.set_pilots(Pilots::from_indices(length, &indices)?);
    }
}

fn first_least(values: impl Iterator<Item = f64>) -> usize {
    values.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(i, _)| i)
}
