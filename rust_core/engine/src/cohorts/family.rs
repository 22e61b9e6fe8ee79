//! The cohorts of one type, sorted by belief.

use super::level::{Level, Step};
use super::lists::{Cohort, List, refresh_root_odds};
use crate::binomial::{Binomial, BinomialTable};
use crate::crew::{CHECK_EVERY, Crew, Stop};
use crate::population::{Period, Tally};
use crate::random::Rng;
use crate::selection::ExitRule;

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
            scratch.by_narrative.iter_mut().try_for_each(|list| list.clear(self.cohorts.len()))?;
            let mut start = 0;
            for stretch in choices[signal] {
                let (range, narrative) = (start..start + stretch.cohorts, usize::from(stretch.amplifies));
                let counts = &self.saw[signal][range.clone()];
                scratch.by_narrative[narrative].add_moved(&self.cohorts[range], counts, steps[narrative]);
                amplified += if stretch.amplifies { counts.iter().sum() } else { 0 };
                start += stretch.cohorts;
            }
            let [mild, strong] = &scratch.by_narrative;
            scratch.by_signal[signal].merge(mild, strong)?;
            crew.check()?;
        }
        self.cohorts.merge(&scratch.by_signal[0], &scratch.by_signal[1])?;
        refresh_root_odds(&mut self.cohorts);
        Ok(amplified)
    }

    pub fn cull(&mut self, rule: &ExitRule, crew: &Crew) -> Result<(), Stop> {
        for chunk in self.cohorts.chunks_mut(CHECK_EVERY) {
            crew.check()?;
            for cohort in chunk {
                let leaving = Binomial::new(rule.exit_probability(cohort.belief()));
                cohort.count -= leaving.draw(cohort.count, &mut self.rng);
            }
        }
        self.cohorts.drop_empty();
        Ok(())
    }
}
