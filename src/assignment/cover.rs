//! Links that serve every user within the limits, found without a solve.

use std::collections::VecDeque;

use super::limits::Limits;
use super::links::{Link, Links};
use crate::random::Stream;

impl Links {
    /// Gives each user without an AP one of the `allowed`, by a chain of handovers if need be. The links must keep the
    /// limits. Returns the number of users that stay without.
    pub(super) fn serve_all(
        &mut self,
        allowed: &Self,
        limits: &Limits,
        score: impl Fn(Link) -> f64,
    ) -> usize {
        (0..self.of_user.len())
            .filter(|&k| self.of_user[k] == 0 && !self.serve(k, allowed, limits, &score))
            .count()
    }

    /// Some of these links, at few enough APs, that serve every user. Each try starts from another AP, and adds the one
    /// with most new users. If none succeeds, swaps are tried. It may miss a cover, as finding one is hard. Unless `are_free`, an AP keeps all its links.
    pub(super) fn cover(
        &self,
        limits: &Limits,
        are_free: bool,
        stream: &mut Stream,
        score: impl Fn(Link) -> f64,
    ) -> Option<Self> {
        const TRIES: usize = 100;

        let (aps, users) = self.mask.dim();
        let from = |first: usize| {
            let (mut chosen, mut served, mut next) =
                (Self::new((aps, users), []), Self::new((aps, users), []), first);
            for _ in 0..limits.active.min(self.active) {
                self.users_of(next).for_each(|k| chosen.set((next, k), true));
                if served.serve_all(&chosen, limits, &score) == 0 {
                    return Some(if are_free { served } else { chosen });
                }
                let new = |m: usize| self.users_of(m).filter(|&k| served.of_user[k] == 0).count();
                let asleep = (0..aps).filter(|&m| chosen.of_ap[m] == 0);
                next = asleep.max_by_key(|&m| (new(m).min(limits.users.at(m)), self.of_ap[m]))?;
            }
            None
        };
        (0..aps).filter(|&m| self.of_ap[m] > 0).take(TRIES).find_map(from).or_else(|| {
            let mut swapped =
                (0..10).filter_map(|_| self.random_cover(limits.active, 2000, stream));
            swapped.find_map(|chosen| {
                let mut served = Self::new((aps, users), []);
                (served.serve_all(&chosen, limits, &score) == 0).then_some(if are_free {
                    served
                } else {
                    chosen
                })
            })
        })
    }

    /// The allowed links of `count` APs that together hear every user. They are found by a limited number of swaps from
    /// a random choice of APs.
    ///
    /// A swap wakes an AP for a user without one, and sends the least needed AP to sleep. Users count more for each swap that
    /// leaves them out, which ends the cycles of a plain descent.
    pub(super) fn random_cover(
        &self,
        count: usize,
        swaps: usize,
        stream: &mut Stream,
    ) -> Option<Self> {
        let (aps, users) = self.mask.dim();
        let heard = Vec::from_iter((0..aps).map(|m| Vec::from_iter(self.users_of(m))));
        let mut spare = Vec::from_iter((0..aps).filter(|&m| self.of_ap[m] > 0));
        let mut chosen = Vec::from_iter(
            (0..count.min(spare.len())).map(|_| spare.swap_remove(stream.below(spare.len()))),
        );
        let (mut covers, mut urgency, mut slept) =
            (vec![0usize; users], vec![1usize; users], usize::MAX);
        chosen.iter().flat_map(|&m| &heard[m]).for_each(|&k| covers[k] += 1);
        for _ in 0..swaps {
            let left = Vec::from_iter((0..users).filter(|&k| covers[k] == 0));
            if left.is_empty() {
                return Some(Self::new(
                    (aps, users),
                    chosen.iter().flat_map(|&m| heard[m].iter().map(move |&k| (m, k))),
                ));
            }
            left.iter().for_each(|&k| urgency[k] += 1);
            let need = |m: usize, covers: &[usize], count: usize| -> usize {
                heard[m].iter().filter(|&&k| covers[k] == count).map(|&k| urgency[k]).sum()
            };
            let (user, turn) = (left[stream.below(left.len())], stream.below(aps));
            let woken = (0..aps)
                .filter(|&m| self.has((m, user)))
                .max_by_key(|&m| (m != slept, need(m, &covers, 0), (m + turn) % aps))?;
            heard[woken].iter().for_each(|&k| covers[k] += 1);
            let place = (0..chosen.len()).min_by_key(|&i| need(chosen[i], &covers, 1))?;
            slept = chosen.remove(place);
            chosen.push(woken);
            heard[slept].iter().for_each(|&k| covers[k] -= 1);
        }
        None
    }

    /// Chooses one of these links for each user, with the least total of the finite, positive costs, where each AP can
    /// take as many users as it has `places`. This is the Hungarian method: the users join one by one, along the
    /// cheapest chain of handovers.
    pub(super) fn matching(&self, places: &[usize], cost: impl Fn(Link) -> f64) -> Option<Self> {
        let (users, count) = (self.of_user.len(), places.len());
        let (mut holder, mut of_user, mut of_place) =
            (vec![None; count], vec![0.0; users], vec![0.0; count]);
        for new in 0..users {
            let (mut distance, mut before, mut is_done) =
                (vec![f64::INFINITY; count], vec![None; count], vec![false; count]);
            let (mut user, mut from, mut reach) = (new, None, 0.0);
            let mut end = loop {
                for place in
                    (0..count).filter(|&place| !is_done[place] && self.has((places[place], user)))
                {
                    let further =
                        reach + cost((places[place], user)) - of_user[user] - of_place[place];
                    if further < distance[place] {
                        (distance[place], before[place]) = (further, from);
                    }
                }
                let open =
                    (0..count).filter(|&place| !is_done[place] && distance[place].is_finite());
                let nearest = open.min_by(|&a, &b| distance[a].total_cmp(&distance[b]))?;
                (is_done[nearest], from, reach) = (true, Some(nearest), distance[nearest]);
                let Some(next) = holder[nearest] else { break nearest };
                user = next;
            };
            of_user[new] += reach;
            for place in (0..count).filter(|&place| is_done[place]) {
                holder[place]
                    .into_iter()
                    .for_each(|k: usize| of_user[k] += reach - distance[place]);
                of_place[place] -= reach - distance[place];
            }
            while let Some(earlier) = before[end] {
                (holder[end], end) = (holder[earlier], earlier);
            }
            holder[end] = Some(new);
        }
        Some(Self::new(
            self.mask.dim(),
            places.iter().zip(holder).filter_map(|(&m, k)| Some((m, k?))),
        ))
    }

    fn serve(
        &mut self,
        user: usize,
        allowed: &Self,
        limits: &Limits,
        score: &impl Fn(Link) -> f64,
    ) -> bool {
        // This records which user asked for each AP that was tried. A user in the queue would give up its only link.
        let mut asked: Vec<Option<(usize, Option<usize>)>> = vec![None; self.of_ap.len()];
        let mut queue = VecDeque::from([(user, None)]);
        while let Some((k, from)) = queue.pop_front() {
            let mut aps = Vec::from_iter(
                (0..asked.len()).filter(|&m| allowed.has((m, k)) && asked[m].is_none()),
            );
            aps.sort_by(|&a, &b| score((b, k)).total_cmp(&score((a, k))));
            for m in aps {
                asked[m] = Some((k, from));
                let spare = self.users_of(m).filter(|&j| self.of_user[j] > 1);
                let spare = spare.min_by(|&a, &b| score((m, a)).total_cmp(&score((m, b))));
                match spare {
                    _ if self.of_ap[m] == 0 && self.active >= limits.active => continue,
                    _ if self.of_ap[m] < limits.users.at(m) => {}
                    Some(j) => self.set((m, j), false),
                    None => {
                        queue.extend(self.users_of(m).map(|j| (j, Some(m))));
                        continue;
                    }
                }
                let mut next = Some(m);
                while let Some((m, (k, from))) = next.and_then(|m| Some((m, asked[m]?))) {
                    self.set((m, k), true);
                    from.into_iter().for_each(|from| self.set((from, k), false));
                    next = from;
                }
                return true;
            }
        }
        false
    }
}
