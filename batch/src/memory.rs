//! An allocation that fails in Rust aborts the process. So the memory is estimated, and asked for beforehand.

use cellfree::limits::{MAX_DENSE, MAX_MOMENTS, MAX_SECOND_MOMENTS};
use cellfree::ndarray::Axis;

use crate::arguments::{Arguments, Sizes, Value};
use crate::fault::{Fault, FaultKind, Result};

/// The most bytes that the crate takes for one drop. What is past one of its limits is refused before that.
pub(crate) fn of_one_drop(given: &Arguments<'_>, sizes: &Sizes) -> usize {
    let [aps, users, antennas] = [sizes.aps, sizes.users, sizes.antennas].map(|size| size as f64);
    let (links, dense, most) = (aps * users, users.min(MAX_DENSE as f64), MAX_MOMENTS as f64);
    let mut numbers = 6.0 * dense * (dense + 8.0);
    if given.has("gains") {
        numbers += 5.0
            * links
            * if given.has("budget") || given.has("active") || given.call.name == "search" {
                4.0
            } else {
                1.0
            };
    } else if given.has("channels") && given.call.name.ends_with("_channels") {
        // Eight systems are solved side by side, and up to 64 MiB of channels are kept in that layout.
        let lanes = 16.0 * (links * antennas).min(most);
        numbers +=
            4.0 * lanes + 32.0 * dense * dense + (lanes * users * sizes.samples as f64).min(1e7);
    } else if given.has("mean") {
        numbers += 8.0 * links * (users + 8.0);
    } else if given.has("channels") || given.has("batch_power") {
        let rows = if sizes.slots > 0 { sizes.slots } else { sizes.of(crate::Axis::Rows) } as f64;
        // A moment is three numbers, and is held twice. The products of a pair of APs are two, and have their roots.
        let of_batch = 6.0 * rows * users * (users + 8.0)
            + 10.0 * links
            + 4.0 * sizes.pairs as f64 * (users + 8.0);
        numbers += (sizes.batches as f64 * 1.25) * of_batch
            + 60.0 * sizes.pairs as f64 * (users + 8.0)
            + 20.0 * links * antennas;
        if given.has_dependent_samples() && given.has("channels") {
            // This counts a copy of the samples. A second moment is two numbers, and has a root and two sets of beams.
            numbers += 4.0 * (sizes.samples as f64 + 8.0) * links * antennas
                + 7.0 * (links * links).min(MAX_SECOND_MOMENTS as f64);
        }
    } else if given.has("second_moments") {
        numbers += 3.0 * links * links + 4.0 * (links * links).min(MAX_SECOND_MOMENTS as f64);
    } else if given.has("aps") {
        // Correlated shadowing has a dense covariance.
        let matrices = if given.has("spacing") || crate::calls::draws_correlation(given) {
            8.0 * most.min(links * antennas * antennas)
        } else {
            0.0
        };
        numbers += 4.0 * users * (aps + users) + matrices;
    } else {
        numbers += 8.0 * links + 6.0 * users * users;
    }
    if given.call.name.ends_with("_channels") {
        // This counts the channels, the precoders and a start, each in two layouts, and the covariances of the errors.
        let is_white = !["error_covariance", "correlation", "steering", "gains"]
            .iter()
            .any(|key| given.has(key));
        numbers += 14.0 * most.min(sizes.samples as f64 * links * antennas);
        numbers += if is_white { 0.0 } else { 20.0 * most.min(links * antennas * antennas) };
    }
    let is_downlink = given.has("snr") || given.has("downlink_snr");
    if is_downlink || given.has("floors") {
        // The side of the fallback's matrices is twice the number of users, plus the APs near their caps.
        numbers += 4.0 * (2.0 * users + aps.min(4.0 * users + 48.0)).min(4000.0).powi(2);
    }
    if !matches!(given.combiner(), "" | "conjugate") {
        // This counts the moments with their batches, which beams copy twice, and the samples.
        let served = serving_links(given).unwrap_or(links);
        let within = |count: f64| if count <= most { count } else { 0.0 };
        let arrays =
            if given.is_sampled() || given.has_fading() { antennas * antennas } else { 1.0 };
        let copies = if is_downlink { 3.0 } else { 1.0 };
        numbers += copies * 20.0 * within(served * users) + 60.0 * within(links * arrays);
    }
    (8.0 * numbers) as usize
}

/// The most links that serve in any drop.
fn serving_links(given: &Arguments<'_>) -> Option<f64> {
    let Value::Flags(masks) = given.get("serving")? else { return None };
    let (mut masks, stack) = (masks.view(), masks.ndim() - 2);
    for axis in 0..stack {
        if masks.strides()[axis] == 0 && masks.shape()[axis] > 1 {
            masks.collapse_axis(Axis(axis), 0);
        }
    }
    let rows = masks.rows().into_iter().map(|row| row.iter().filter(|&&serves| serves).count());
    let rows = Vec::from_iter(rows);
    rows.chunks(masks.shape()[stack].max(1))
        .map(|mask| mask.iter().sum::<usize>())
        .max()
        .map(|x| x as f64)
}

/// Checks that this many bytes can be had. The error says `what` they are for.
pub(crate) fn check(bytes: usize, what: &str, cure: &str) -> Result<()> {
    let mut probe = Vec::<u8>::new();
    let outcome = probe.try_reserve_exact(bytes);
    std::hint::black_box(probe);
    outcome.map_err(|_| {
        let rule = format!("{what} may need {} MiB, which cannot be had: {cure}", bytes >> 20);
        Fault::new(FaultKind::Memory, "", rule)
    })
}
