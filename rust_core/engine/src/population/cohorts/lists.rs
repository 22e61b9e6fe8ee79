//! Sorted lists of cohorts, and the two things that a period does to them: a step and a merge.

use std::ops::{Deref, DerefMut};

use super::level::{BayesStep, Level, level_of, log_odds_of, root_odds_of};
use crate::model::belief::{Belief, is_in_range};
use crate::support::binomial::as_real;
use crate::support::executor::Stop;

/// Within these log-odds, root odds pass [`is_in_range`].
const SURELY_IN_RANGE: f64 = 450.0;

/// Agents with equal log-odds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cohort {
    pub level: Level,
    pub count: u64,
    /// Follows the level by products, which spares an exponential in every period.
    root_odds: f64,
}

impl Cohort {
    pub fn new(level: Level, count: u64) -> Self {
        Self { level, count, root_odds: root_odds_of(level) }
    }

    /// Some of its members after a step. Their belief is unreliable until [`refresh_root_odds`].
    #[inline]
    pub fn moved(&self, count: u64, step: BayesStep) -> Self {
        Self { level: self.level + step.level, count, root_odds: self.root_odds * step.root_odds }
    }

    #[inline]
    pub fn belief(&self) -> Belief {
        Belief::from_carried_root_odds(self.root_odds, || log_odds_of(self.level))
    }
}

/// Calls `visitor(belief, how many hold it)` for each cohort.
#[inline]
pub fn visit_beliefs(sorted: &[Cohort], mut visitor: impl FnMut(Belief, f64)) {
    // The usual case has a loop of its own, which calls nothing and so keeps its sums in registers.
    if [sorted.first(), sorted.last()].iter().flatten().all(|end| log_odds_of(end.level).abs() < SURELY_IN_RANGE) {
        sorted
            .iter()
            .for_each(|cohort| visitor(Belief::from_moderate_root_odds(cohort.root_odds), as_real(cohort.count)));
    } else {
        sorted.iter().for_each(|cohort| visitor(cohort.belief(), as_real(cohort.count)));
    }
}

/// Takes root odds afresh from the level where products cannot be trusted: near overflow, and near ½,
/// where rounding could build up and hide a tie.
pub fn refresh_root_odds(sorted: &mut [Cohort]) {
    // A little wider than the ranges that can fail the test below.
    for (from, to) in [(f64::NEG_INFINITY, -SURELY_IN_RANGE), (-1e-5, 1e-5), (SURELY_IN_RANGE, f64::INFINITY)] {
        let (from, to) = (level_of(from), level_of(to));
        let start = sorted.partition_point(|cohort| cohort.level < from);
        for cohort in sorted[start..].iter_mut().take_while(|cohort| cohort.level < to) {
            if !is_in_range(cohort.root_odds) || (cohort.root_odds - 1.0).abs() <= 1e-6 {
                cohort.root_odds = root_odds_of(cohort.level);
            }
        }
    }
}

/// A list that keeps its slots when it is cleared. Loops can then write first and decide afterwards
/// whether to keep the entry, with no branch to mispredict.
#[derive(Default)]
pub struct List {
    slots: Vec<Cohort>,
    len: usize,
}

impl Deref for List {
    type Target = [Cohort];

    fn deref(&self) -> &[Cohort] {
        &self.slots[..self.len]
    }
}

impl DerefMut for List {
    fn deref_mut(&mut self) -> &mut [Cohort] {
        &mut self.slots[..self.len]
    }
}

impl List {
    pub fn insert(&mut self, index: usize, cohort: Cohort) -> Result<(), Stop> {
        self.make_room(self.len + 1)?;
        self.slots.copy_within(index..self.len, index + 1);
        (self.slots[index], self.len) = (cohort, self.len + 1);
        Ok(())
    }

    pub fn drop_empty(&mut self) {
        let mut kept = 0;
        for index in 0..self.len {
            self.slots[kept] = self.slots[index];
            kept += usize::from(self.slots[index].count > 0);
        }
        self.len = kept;
    }

    fn make_room(&mut self, room: usize) -> Result<(), Stop> {
        if room > self.slots.len() {
            self.slots.try_reserve(room - self.slots.len())?;
            self.slots.resize(room, Cohort::default());
        }
        Ok(())
    }

    /// Empties it, with room for this many.
    pub fn clear(&mut self, room: usize) -> Result<(), Stop> {
        self.len = 0;
        self.make_room(room)
    }

    /// Appends `counts` members of each cohort, after a step.
    pub fn add_moved(&mut self, cohorts: &[Cohort], counts: &[u64], step: BayesStep) {
        let (slots, mut len) = (&mut self.slots[..], self.len);
        for (cohort, &count) in cohorts.iter().zip(counts) {
            slots[len] = cohort.moved(count, step);
            len += usize::from(count > 0);
        }
        self.len = len;
    }

    /// Appends these in order, joining those of one level. They mostly come in a few sorted runs, which the sort merges.
    pub fn add_unsorted(&mut self, cohorts: &mut [Cohort]) {
        cohorts.sort_by_key(|cohort| cohort.level);
        for equal in cohorts.chunk_by(|a, b| a.level == b.level) {
            self.slots[self.len] = Cohort { count: equal.iter().map(|it| it.count).sum(), ..equal[0] };
            self.len += 1;
        }
    }

    fn add(&mut self, cohorts: &[Cohort]) {
        self.slots[self.len..][..cohorts.len()].copy_from_slice(cohorts);
        self.len += cohorts.len();
    }

    /// Appends the merge of two sorted lists, joining cohorts of the same level and no others.
    pub fn add_merged(&mut self, mut left: &[Cohort], mut right: &[Cohort]) {
        self.add(split_off_before(&mut left, right));
        self.add(split_off_before(&mut right, left));
        let mut len = self.len;
        for slot in &mut self.slots[len..] {
            let ([l, lefts @ ..], [r, rights @ ..]) = (left, right) else { break };
            let gap = l.level - r.level;
            if gap < 0 {
                (*slot, left) = (*l, lefts);
            } else if gap > 0 {
                (*slot, right) = (*r, rights);
            } else {
                (*slot, left, right) = (Cohort { count: l.count + r.count, ..*l }, lefts, rights);
            }
            len += 1;
        }
        self.len = len;
        self.add(left);
        self.add(right);
    }
}

/// Takes from `list` the cohorts that come before all of `other`.
fn split_off_before<'a>(list: &mut &'a [Cohort], other: &[Cohort]) -> &'a [Cohort] {
    let end = other.first().map_or(Level::MAX, |first| first.level);
    let (before, rest) = list.split_at(list.partition_point(|cohort| cohort.level < end));
    *list = rest;
    before
}
