//! The cohorts of one type, sorted by belief.

use std::cmp::Ordering;

use super::level::{Level, Step, log_odds_of, root_odds_of};
use crate::belief::Belief;
use crate::binomial::{Binomial, BinomialTable};
use crate::crew::{Crew, Stop};
use crate::population::{Period, Tally};
use crate::random::Rng;
use crate::scale::is_near;
use crate::selection::ExitRule;

/// Long loops check for Ctrl-C after this many cohorts.
pub const CHECK_EVERY: usize = 1 << 16;

/// Agents with equal log-odds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cohort {
    pub level: Level,
    pub count: u64,
    /// Follows the level by products, which spares an exponential in every period.
    root_odds: f64,
}

impl Cohort {
    #[inline]
    pub fn belief(&self) -> Belief {
        match is_near(self.root_odds) {
            true => Belief::from_root_odds(self.root_odds),
            false => Belief::from_log_odds(log_odds_of(self.level)),
        }
    }

    #[inline]
    fn moved(self, step: Step) -> Self {
        let (level, product) = (self.level + step.level, self.root_odds * step.root_odds);
        // Near ½ it is taken afresh from the level, so that rounding cannot build up and hide a tie.
        let is_trusted = is_near(product) && (product - 1.0).abs() > 1e-6;
        Self { level, count: self.count, root_odds: if is_trusted { product } else { root_odds_of(level) } }
    }
}

pub struct Family {
    pub cohorts: Vec<Cohort>,
    /// This period, how many of each cohort saw a.
    saw_a: Vec<u64>,
    pub tally: Tally,
    rng: Rng,
}

/// Lists that the families of a run reuse in turn.
#[derive(Default)]
pub struct Scratch {
    /// By signal, then by narrative. Everyone in a list took the same step, so it stays sorted.
    moved: [[Vec<Cohort>; 2]; 2],
    by_signal: [Vec<Cohort>; 2],
}

impl Family {
    pub fn new(rng: Rng) -> Self {
        Self { cohorts: Vec::new(), saw_a: Vec::new(), tally: Tally::default(), rng }
    }

    pub fn size(&self) -> u64 {
        self.cohorts.iter().map(|cohort| cohort.count).sum()
    }

    pub fn admit(&mut self, level: Level, count: u64) -> Result<(), Stop> {
        match self.cohorts.binary_search_by_key(&level, |cohort| cohort.level) {
            Ok(index) => self.cohorts[index].count += count,
            Err(_) if count == 0 => {}
            Err(index) => {
                self.cohorts.try_reserve(1)?;
                self.cohorts.insert(index, Cohort { level, count, root_odds: root_odds_of(level) });
            }
        }
        Ok(())
    }

    pub fn draw_signals(&mut self, period: &Period, usual: &BinomialTable, crew: &Crew) -> Result<(), Stop> {
        let unusual = (period.p != usual.chance).then(|| Binomial::new(period.p));
        self.saw_a.clear();
        self.saw_a.try_reserve(self.cohorts.len())?;
        for stretch in self.cohorts.chunks(CHECK_EVERY) {
            crew.check()?;
            self.saw_a.extend(stretch.iter().map(|cohort| {
                let matched = match &unusual {
                    None => usual.draw(cohort.count, &mut self.rng),
                    Some(binomial) => binomial.draw(cohort.count, &mut self.rng),
                };
                if period.state_is_a { matched } else { cohort.count - matched }
            }));
        }
        self.tally = Tally { saw_a: self.saw_a.iter().sum(), amplified: None };
        Ok(())
    }

    /// Those who saw one signal, cohort by cohort.
    #[inline]
    pub fn who_saw(&self, saw_a: bool) -> impl Iterator<Item = Cohort> {
        let part =
            move |(cohort, &a): (&Cohort, &u64)| Cohort { count: if saw_a { a } else { cohort.count - a }, ..*cohort };
        self.cohorts.iter().zip(&self.saw_a).map(part).filter(|part| part.count > 0)
    }

    /// Moves everyone by the mild or the strong step, as `amplifies(level, saw_a)` says. It is asked
    /// in the order of [`Self::who_saw`], b first. Returns how many amplified.
    #[inline]
    pub fn step(
        &mut self,
        steps: [Step; 2],
        mut amplifies: impl FnMut(Level, bool) -> bool,
        scratch: &mut Scratch,
        crew: &Crew,
    ) -> Result<u64, Stop> {
        let mut amplified = 0;
        for saw_a in [false, true] {
            let moved = &mut scratch.moved[usize::from(saw_a)];
            for list in moved.iter_mut() {
                list.clear();
                list.try_reserve(self.cohorts.len())?;
            }
            let steps = if saw_a { steps } else { steps.map(Step::reversed) };
            let [mild, strong] = moved;
            for cohort in self.who_saw(saw_a) {
                if amplifies(cohort.level, saw_a) {
                    strong.push(cohort.moved(steps[1]));
                    amplified += cohort.count;
                } else {
                    mild.push(cohort.moved(steps[0]));
                }
            }
            merge(mild, strong, &mut scratch.by_signal[usize::from(saw_a)])?;
            crew.check()?;
        }
        merge(&scratch.by_signal[0], &scratch.by_signal[1], &mut self.cohorts)?;
        Ok(amplified)
    }

    pub fn cull(&mut self, rule: &ExitRule, crew: &Crew) -> Result<(), Stop> {
        for stretch in self.cohorts.chunks_mut(CHECK_EVERY) {
            crew.check()?;
            for cohort in stretch {
                let leaving = Binomial::new(rule.exit_probability(cohort.belief()));
                cohort.count -= leaving.draw(cohort.count, &mut self.rng);
            }
        }
        self.cohorts.retain(|cohort| cohort.count > 0);
        Ok(())
    }
}

/// Merges two sorted lists, joining cohorts of the same level and no others.
fn merge(mut left: &[Cohort], mut right: &[Cohort], merged: &mut Vec<Cohort>) -> Result<(), Stop> {
    merged.clear();
    merged.try_reserve(left.len() + right.len())?;
    while let (Some(l), Some(r)) = (left.first(), right.first()) {
        match l.level.cmp(&r.level) {
            Ordering::Equal => {
                merged.push(Cohort { count: l.count + r.count, ..*l });
                (left, right) = (&left[1..], &right[1..]);
            }
            Ordering::Less => {
                merged.push(*l);
                left = &left[1..];
            }
            Ordering::Greater => {
                merged.push(*r);
                right = &right[1..];
            }
        }
    }
    merged.extend_from_slice(left);
    merged.extend_from_slice(right);
    Ok(())
}
