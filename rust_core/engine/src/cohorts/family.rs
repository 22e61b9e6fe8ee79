//! The cohorts of one type, sorted by belief.

use std::ops::Range;

use super::level::{Level, Step};
use super::lists::{Cohort, List, refresh_root_odds};
use crate::binomial::{Binomial, BinomialTable};
use crate::crew::{CHECK_EVERY, Crew, Stop};
use crate::population::{Period, Tally};
use crate::random::Rng;
use crate::selection::ExitRule;

const CHANCES_AT_ONCE: usize = 64;

/// Neighbours in a family who make the same choice after one signal.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub cohorts: usize,
    pub amplifies: bool,
}

pub struct Family {
    pub cohorts: List,
    /// This period, how many of each cohort saw b, and how many saw a.
    pub saw: [Vec<u64>; 2],
    pub tally: Tally,
    rng: Rng,
}

/// Lists that the families of a run reuse in turn.
#[derive(Default)]
pub struct Scratch {
    /// For one signal. Everyone in a list took the same step, so it stays sorted.
    by_narrative: [List; 2],
    by_signal: [List; 2],
}

impl Family {
    pub fn new(rng: Rng) -> Self {
        Self { cohorts: List::default(), saw: Default::default(), tally: Tally::default(), rng }
    }

    pub fn size(&self) -> u64 {
        self.cohorts.iter().map(|cohort| cohort.count).sum()
    }

    pub fn admit(&mut self, level: Level, count: u64) -> Result<(), Stop> {
        match self.cohorts.binary_search_by_key(&level, |cohort| cohort.level) {
            Ok(index) => self.cohorts[index].count += count,
            Err(_) if count == 0 => {}
            Err(index) => self.cohorts.insert(index, Cohort::new(level, count))?,
        }
        Ok(())
    }

    pub fn draw_signals(&mut self, period: &Period, usual: &BinomialTable, crew: &Crew) -> Result<(), Stop> {
        let unusual = (period.p != usual.chance).then(|| Binomial::new(period.p));
        for counts in &mut self.saw {
            counts.clear();
            counts.try_reserve(self.cohorts.len())?;
        }
        let [b, a] = &mut self.saw;
        let (matched, missed) = if period.state_is_a { (a, b) } else { (b, a) };
        matched.extend(self.cohorts.iter().map(|cohort| cohort.count));
        missed.extend_from_slice(matched);
        for counts in matched.chunks_mut(CHECK_EVERY) {
            crew.check()?;
            match unusual {
                None => usual.draw_each(counts, &mut self.rng),
                Some(binomial) => counts.iter_mut().for_each(|count| *count = binomial.draw(*count, &mut self.rng)),
            }
        }
        missed.iter_mut().zip(&*matched).for_each(|(missed, matched)| *missed -= matched);
        self.tally = Tally { saw_a: self.saw[1].iter().sum(), amplified: None };
        Ok(())
    }

    /// The choices of a rule with one threshold.
    pub fn split_at(&self, cut: Level, amplifies_above: bool) -> [Stretch; 2] {
        let below = self.cohorts.partition_point(|cohort| cohort.level < cut);
        [
            Stretch { cohorts: below, amplifies: !amplifies_above },
            Stretch { cohorts: self.cohorts.len() - below, amplifies: amplifies_above },
        ]
    }

    /// Moves everyone by the mild or the strong step, as they chose after b and after a. Returns how
    /// many amplified.
    pub fn step(
        &mut self,
        steps: [Step; 2],
        choices: [&[Stretch]; 2],
        scratch: &mut Scratch,
        crew: &Crew,
    ) -> Result<u64, Stop> {
        let mut amplified = 0;
        for (signal, steps) in [steps.map(Step::reversed), steps].into_iter().enumerate() {
            let (counts, moved) = (&self.saw[signal], &mut scratch.by_signal[signal]);
            let (stretches, all) = (choices[signal], self.cohorts.len());
            let add = |list: &mut List, range: Range<usize>, stretch: &Stretch| {
                list.add_moved(&self.cohorts[range.clone()], &counts[range], steps[usize::from(stretch.amplifies)]);
            };
            let mixed = self.may_change_order(stretches, (steps[1].level - steps[0].level).abs());
            scratch.by_narrative.iter_mut().try_for_each(|list| list.clear(mixed.len()))?;
            let mut start = 0;
            for stretch in stretches {
                let end = start + stretch.cohorts;
                let [from, to] = [start, end].map(|index| index.clamp(mixed.start, mixed.end));
                add(&mut scratch.by_narrative[usize::from(stretch.amplifies)], from..to, stretch);
                amplified += if stretch.amplifies { counts[start..end].iter().sum() } else { 0 };
                start = end;
            }
            moved.clear(all)?;
            add(moved, 0..mixed.start, &stretches[0]);
            moved.add_merged(&scratch.by_narrative[0], &scratch.by_narrative[1]);
            add(moved, mixed.end..all, &stretches[stretches.len() - 1]);
            crew.check()?;
        }
        let [b, a] = &scratch.by_signal;
        self.cohorts.clear(b.len() + a.len())?;
        self.cohorts.add_merged(b, a);
        refresh_root_odds(&mut self.cohorts);
        Ok(amplified)
    }

    /// The cohorts that could meet or pass another, if the two steps differ by `gap`. Those before
    /// are all of the first stretch, and those after of the last, so they need no merging.
    fn may_change_order(&self, stretches: &[Stretch], gap: Level) -> Range<usize> {
        let cohorts = &self.cohorts[..];
        let after_first = cohorts.get(stretches[0].cohorts);
        let before_last = cohorts[..cohorts.len() - stretches[stretches.len() - 1].cohorts].last();
        let start = after_first.map_or(cohorts.len(), |next| cohorts.partition_point(|it| it.level < next.level - gap));
        let end = before_last.map_or(0, |previous| cohorts.partition_point(|it| it.level <= previous.level + gap));
        start..end.max(start)
    }

    pub fn cull(&mut self, rule: &ExitRule, crew: &Crew) -> Result<(), Stop> {
        let mut chances = [0.0; CHANCES_AT_ONCE];
        for chunk in self.cohorts.chunks_mut(CHECK_EVERY) {
            crew.check()?;
            for few in chunk.chunks_mut(CHANCES_AT_ONCE) {
                // Ahead of the draws, whose unpredictable branches would otherwise wait for the divisions.
                few.iter().zip(&mut chances).for_each(|(it, chance)| *chance = rule.exit_probability(it.belief()));
                for (cohort, &chance) in few.iter_mut().zip(&chances) {
                    cohort.count -= Binomial::new(chance).draw(cohort.count, &mut self.rng);
                }
            }
        }
        self.cohorts.drop_empty();
        Ok(())
    }
}

#[cfg(test)]
mod tests;
