//! Who serves whom.

use ndarray::Array2;

use crate::uplink::Uplink;

/// An AP and a user.
pub(super) type Link = (usize, usize);

/// A set of links, with the count at each AP and each user.
#[derive(Clone)]
pub(super) struct Links {
    pub(super) mask: Array2<bool>,
    pub(super) of_ap: Vec<usize>,
    pub(super) of_user: Vec<usize>,
    pub(super) active: usize,
}

impl Links {
    pub(super) fn new(size: (usize, usize), links: impl IntoIterator<Item = Link>) -> Self {
        // The mask has a contiguous column for each user, which is how the uplink reads it.
        let mask = Array2::from_elem((size.1, size.0), false).reversed_axes();
        let mut all = Self { mask, of_ap: vec![0; size.0], of_user: vec![0; size.1], active: 0 };
        links.into_iter().for_each(|link| all.set(link, true));
        all
    }

    /// The links of an uplink that serve and have a gain above 0.
    pub(super) fn of(uplink: &Uplink) -> Self {
        let of_user = |k| uplink.support.iter(k, uplink.aps()).map(move |m| (m, k));
        Self::new((uplink.aps(), uplink.users()), (0..uplink.users()).flat_map(of_user))
    }

    pub(super) fn has(&self, link: Link) -> bool {
        self.mask[link]
    }

    pub(super) fn set(&mut self, (m, k): Link, serves: bool) {
        if std::mem::replace(&mut self.mask[[m, k]], serves) != serves {
            self.active -= usize::from(self.of_ap[m] > 0);
            for count in [&mut self.of_ap[m], &mut self.of_user[k]] {
                *count = if serves { *count + 1 } else { *count - 1 };
            }
            self.active += usize::from(self.of_ap[m] > 0);
        }
    }

    pub(super) fn users_of(&self, ap: usize) -> impl Iterator<Item = usize> {
        (0..self.of_user.len()).filter(move |&k| self.has((ap, k))).take(self.of_ap[ap])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Link> {
        self.mask
            .t()
            .into_iter()
            .enumerate()
            .filter(|(_, serves)| **serves)
            .map(|(i, _)| (i % self.of_ap.len(), i / self.of_ap.len()))
    }
}
