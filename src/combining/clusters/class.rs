//! The clusters and the cells of a network.

use std::collections::BTreeMap;
use std::ops::Range;

use super::sums;
use crate::combining::model::Model;
use crate::linalg::samples::Sum;

/// A set of clusters whose combiners take the same users into account. A cluster is a set of APs that serves some
/// users.
pub(in crate::combining) struct Class {
    /// All users, beginning with those that the combiners take into account.
    pub(super) order: Vec<usize>,
    pub(super) known: usize,
    /// The APs, cell after cell, and the range of each cell's antennas among those of all these APs.
    pub(super) aps: Vec<usize>,
    pub(super) cells: Vec<Range<usize>>,
    /// The cells of each cluster, and its users.
    pub(super) clusters: Vec<Vec<usize>>,
    pub(super) members: Vec<Vec<usize>>,
    /// How the clusters' matrices follow from those of the cells.
    pub(super) sums: Vec<Sum>,
}

impl Class {
    pub(in crate::combining) fn all(model: &Model<'_>, partial: bool) -> Vec<Self> {
        /// The most entries of all matrices of a class: 64 MiB.
        const ROOM: usize = 1 << 19;

        let (uplink, users) = (model.uplink, model.uplink.users());
        let mut classes: BTreeMap<Vec<bool>, BTreeMap<Vec<usize>, Vec<usize>>> = BTreeMap::new();
        for k in 0..users {
            let (aps, mut known) =
                (Vec::from_iter(uplink.support.iter(k, uplink.aps())), vec![!partial; users]);
            aps.iter().flat_map(|&m| &model.served[m]).for_each(|&j| known[j] = true);
            classes.entry(known).or_default().entry(aps).or_default().push(k);
        }
        let mut all = Vec::new();
        for (known, clusters) in classes {
            let size = known.iter().filter(|&&known| known).count();
            let mut clusters = Vec::from_iter(clusters);
            let pieces = clusters.chunks_mut((ROOM / (size * size)).max(1));
            all.extend(pieces.map(|clusters| Self::new(&known, clusters, uplink.antennas())));
        }
        all
    }

    /// Makes the class from the APs and the users of each cluster.
    fn new(known: &[bool], clusters: &mut [(Vec<usize>, Vec<usize>)], antennas: usize) -> Self {
        sums::chain(clusters);
        let mut clusters_of: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (cluster, (aps, _)) in clusters.iter().enumerate() {
            aps.iter().for_each(|&m| clusters_of.entry(m).or_default().push(cluster));
        }
        let mut cells: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
        clusters_of
            .into_iter()
            .for_each(|(m, clusters)| cells.entry(clusters).or_default().push(m));

        let mut order = Vec::from_iter(0..known.len());
        order.sort_by_key(|&j| !known[j]);
        let mut class = Self {
            order,
            known: known.iter().filter(|&&known| known).count(),
            aps: Vec::new(),
            cells: Vec::new(),
            clusters: vec![Vec::new(); clusters.len()],
            members: clusters.iter().map(|(_, users)| users.clone()).collect(),
            sums: Vec::new(),
        };
        for (cell, (clusters, aps)) in cells.into_iter().enumerate() {
            clusters.iter().for_each(|&cluster| class.clusters[cluster].push(cell));
            class.cells.push(class.aps.len() * antennas..(class.aps.len() + aps.len()) * antennas);
            class.aps.extend(aps);
        }
        Self { sums: sums::plan(&class.clusters, class.cells.len()), ..class }
    }
}
