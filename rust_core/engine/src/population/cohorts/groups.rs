//! A type whose agents differ in more than their belief, or take steps of their own. Its list of cohorts is a group
//! for each memory, one after another, and each group is sorted by belief.

use std::collections::HashMap;

use super::level::{Level, level_of};
use super::lists::{Cohort, List, refresh_root_odds};
use crate::support::binomial::{Binomial, BinomialTable};
use crate::support::executor::Stop;
use crate::support::random::Rng;

pub struct Group {
    pub memory: Vec<f64>,
    pub len: usize,
}

/// Agents of one cohort who have seen the same signal, and will do the same.
#[derive(Clone, Copy)]
pub struct Members {
    pub cohort: u32,
    pub group: u32,
    pub count: u64,
    pub saw_a: bool,
}

/// That of a draw below the threshold. Against NaN every comparison comes out the same, whatever the draw.
pub fn as_chance(threshold: f64) -> f64 {
    if threshold.is_nan() { 0.0 } else { threshold.clamp(0.0, 1.0) }
}

/// [`split_by_draw`] for one threshold that never changes, which makes a table worth its cost.
pub fn split_by_coin(members: &[Members], coin: &BinomialTable, rng: &mut Rng) -> (Vec<Members>, Vec<f64>) {
    let mut below: Vec<_> = members.iter().map(|it| it.count).collect();
    coin.draw_each(&mut below, rng);
    let mut parts = Vec::with_capacity(2 * members.len());
    parts.extend(members.iter().zip(&below).map(|(all, &count)| Members { count, ..*all }).filter(|it| it.count > 0));
    let mut draws = vec![0.5 * coin.chance; parts.len()];
    let above = members.iter().zip(&below).map(|(all, below)| Members { count: all.count - below, ..*all });
    parts.extend(above.filter(|it| it.count > 0));
    draws.resize(parts.len(), 0.5 * (coin.chance + 1.0));
    (parts, draws)
}

/// How many parts [`split_by_draw`] can make.
pub fn most_parts(members: &[Members], thresholds: usize) -> usize {
    members.iter().map(|it| it.count.min(thresholds as u64 + 1) as usize).sum()
}

/// Splits members by where their uniform draw falls among some thresholds, with a column for each threshold. Returns
/// the parts, and for each a draw that stands for all of its members.
pub fn split_by_draw(
    mut members: Vec<Members>,
    mut thresholds: Vec<Vec<f64>>,
    rng: &mut Rng,
) -> (Vec<Members>, Vec<f64>) {
    thresholds.iter_mut().flatten().for_each(|it| *it = as_chance(*it));
    for first in 0..thresholds.len() {
        let (lowest, others) = thresholds[first..].split_first_mut().expect("there is one");
        for other in others {
            lowest.iter_mut().zip(other).for_each(|(low, high)| (*low, *high) = (low.min(*high), low.max(*high)));
        }
    }
    let room = most_parts(&members, thresholds.len());
    let (mut parts, mut draws) = (Vec::with_capacity(room), Vec::with_capacity(room));
    for interval in 0..=thresholds.len() {
        for (index, rest) in members.iter_mut().enumerate() {
            let from = interval.checked_sub(1).map_or(0.0, |it| thresholds[it][index]);
            let to = thresholds.get(interval).map_or(1.0, |it| it[index]);
            let count =
                if to == 1.0 { rest.count } else { Binomial::new((to - from) / (1.0 - from)).draw(rest.count, rng) };
            if count > 0 {
                rest.count -= count;
                parts.push(Members { count, ..*rest });
                draws.push(0.5 * (from + to));
            }
        }
    }
    (parts, draws)
}

/// Where agents land in one period, gathered by their new memory.
#[derive(Default)]
pub struct Arrivals {
    positions: HashMap<Vec<u64>, usize>,
    memories: Vec<Vec<f64>>,
    /// One for each memory, and spare ones from earlier periods.
    lists: Vec<Vec<Cohort>>,
    current: usize,
}

impl Arrivals {
    /// Those added from now on remember this.
    #[inline]
    pub fn remember(&mut self, memory: impl Iterator<Item = f64> + Clone) {
        let is_same =
            |known: &Vec<f64>| known.iter().zip(memory.clone()).all(|(old, new)| old.to_bits() == new.to_bits());
        if self.memories.get(self.current).is_some_and(is_same) {
            return;
        }
        self.current = *self.positions.entry(memory.clone().map(f64::to_bits).collect()).or_insert(self.memories.len());
        if self.current == self.memories.len() {
            self.memories.push(memory.collect());
            self.lists.resize_with(self.lists.len().max(self.current + 1), Vec::new);
        }
    }

    pub fn memories(&self) -> usize {
        self.memories.len()
    }

    #[inline]
    pub fn add(&mut self, cohort: Cohort) {
        self.lists[self.current].push(cohort);
    }

    /// Sends each agent to one of the two nearest multiples of the resolution, with the chances that keep the mean.
    pub fn add_rounded(&mut self, log_odds: f64, count: u64, resolution: f64, rng: &mut Rng) {
        let (steps, list) = (log_odds / resolution, &mut self.lists[self.current]);
        let below = steps.floor();
        let (raised, unit) = (Binomial::new(steps - below).draw(count, rng), level_of(resolution));
        let level = Level::from(below as i64) * unit;
        for (level, count) in [(level, count - raised), (level + unit, raised)] {
            // Neighbours mostly land together. Joining them here spares exponentials, and keeps the list in sorted runs.
            match list.iter_mut().rev().take(2).find(|it| it.level == level) {
                Some(cohort) => cohort.count += count,
                None if count == 0 => {}
                None => list.push(Cohort::new(level, count)),
            }
        }
    }

    /// Makes them the type's cohorts, joining those of one memory and level.
    pub fn settle(&mut self, cohorts: &mut List, groups: &mut Vec<Group>) -> Result<(), Stop> {
        cohorts.clear(self.lists.iter().map(Vec::len).sum())?;
        groups.clear();
        for (memory, list) in self.memories.drain(..).zip(&mut self.lists) {
            let start = cohorts.len();
            cohorts.add_unsorted(list);
            refresh_root_odds(&mut cohorts[start..]);
            groups.push(Group { memory, len: cohorts.len() - start });
            list.clear();
        }
        self.positions.clear();
        Ok(())
    }
}
