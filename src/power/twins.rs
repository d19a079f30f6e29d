//! Users that are alike. Every step of a local method treats them alike, so it may stop at a saddle between them.

/// The sets of users whose SINRs are within 0.01% of each other and above `least`, each from its greatest SINR down.
///
/// Twins are found by their SINRs, as no other number of theirs is free of each user's own scale.
pub(crate) fn twins(sinr: &[f64], least: f64) -> Vec<Vec<usize>> {
    const TIE: f64 = 1.0001;

    let mut users = Vec::from_iter((0..sinr.len()).filter(|&k| sinr[k] > least));
    users.sort_by(|&a, &b| sinr[b].total_cmp(&sinr[a]));
    let sets = users.chunk_by(|&a, &b| sinr[a] <= TIE * sinr[b]);
    sets.filter(|set| set.len() > 1).map(<[_]>::to_vec).collect()
}
