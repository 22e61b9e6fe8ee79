//! What the period loop asks of a population.

pub mod agents;
mod chances;
pub mod cohorts;
mod expected;
pub mod selection;
pub mod sequential;
pub mod statistics;

use std::sync::Arc;

use crate::model::Model;
use crate::model::belief::{Belief, BeliefSum};
use crate::model::entrants::Entrants;
use crate::model::law::DrawnState;
use crate::model::scale::Scale;
use crate::plugins::fields::Context;
use crate::plugins::snapshot::Snapshot;
use crate::plugins::{OutputPart, Plugins, RuleInput};
use crate::population::agents::Places;
use crate::population::selection::Errors;
use crate::population::statistics::{TypeStatistics, statistics};
use crate::support::binomial::BinomialTable;
use crate::support::executor::{Executor, Stop};
use crate::support::random::Rng;
use crate::support::simd::Isa;

/// One period, once its state is drawn.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    pub t: u64,
    pub anchor: Belief,
    /// The law's P(A).
    pub chance_a: f64,
    pub state_is_a: bool,
    pub previous_is_a: bool,
    pub p: f64,
    pub target: f64,
    pub has_turnover: bool,
    pub precedes_turnover: bool,
    /// Whether the [`UpdateCounts`] will be read.
    pub is_recorded: bool,
}

impl Period {
    pub fn at_birth(model: &Model) -> Self {
        Self {
            anchor: Belief::from_chance(model.mu0),
            chance_a: model.q,
            t: 0,
            state_is_a: false,
            previous_is_a: false,
            p: model.p,
            target: model.q,
            has_turnover: false,
            precedes_turnover: model.tau == 1,
            is_recorded: false,
        }
    }

    /// What the rule of one type sees of it.
    fn context(&self, model: &Model, kind: usize, scale: Scale, population: Option<Arc<Snapshot>>) -> Context {
        let p = model.precision_of(kind, self.p);
        Context { scale, anchor: self.anchor, p, previous_is_a: self.previous_is_a, population }
    }
}

/// What one type did in the latest update.
#[derive(Clone, Copy, Debug, Default)]
pub struct UpdateCounts {
    pub saw_a: u64,
    /// How many took ρ2, if the type picks a narrative.
    pub amplified: Option<u64>,
}

impl UpdateCounts {
    pub fn add(&mut self, other: Self) {
        self.saw_a += other.saw_a;
        if let Some(count) = other.amplified {
            *self.amplified.get_or_insert(0) += count;
        }
    }
}

/// What all the runs of a job share.
pub struct Resources {
    pub isa: Isa,
    pub bytes_per_run: u64,
    /// How many signals match the state: a table for each chance of that under the scenario's own p.
    matches: Vec<BinomialTable>,
    pub entrants: Entrants,
}

impl Resources {
    pub fn new(model: &Model, isa: Isa, bytes_per_run: u64) -> Self {
        let mut matches: Vec<BinomialTable> = Vec::new();
        for chance in model.news.iter().flat_map(|news| news.chances_of_match(model.p)) {
            if matches.iter().all(|table| table.chance != chance) {
                matches.push(BinomialTable::new(chance));
            }
        }
        Self { isa, bytes_per_run, matches, entrants: Entrants::new(model) }
    }

    pub fn table_for(&self, chance: f64) -> Option<&BinomialTable> {
        self.matches.iter().find(|table| table.chance == chance)
    }
}

pub trait Beliefs: Sized {
    /// Calls `visitor(kind, belief, how many hold it)` for everyone, in a fixed order.
    fn visit(&self, exec: &Executor, visitor: impl FnMut(usize, Belief, f64)) -> Result<(), Stop>;

    /// Calls `visitor(error, how many have it)` in the order of [`Self::visit`].
    fn visit_errors(&self, errors: &Errors, exec: &Executor, mut visitor: impl FnMut(f64, f64)) -> Result<(), Stop> {
        self.visit(exec, |_, belief, count| visitor(errors.of(belief), count))
    }

    /// The lowest and the highest log-odds.
    fn log_odds_range(&self, exec: &Executor) -> Result<(f64, f64), Stop> {
        let (mut lowest, mut highest) = (f64::INFINITY, f64::NEG_INFINITY);
        self.visit(exec, |_, belief, _| {
            let log_odds = belief.log_odds();
            (lowest, highest) = (lowest.min(log_odds), highest.max(log_odds));
        })?;
        Ok((lowest, highest))
    }

    fn statistics(&self, kinds: usize, target: f64, exec: &Executor) -> Result<Vec<TypeStatistics>, Stop> {
        statistics(self, kinds, target, exec)
    }

    #[inline(never)]
    fn mean_belief(&self, exec: &Executor) -> Result<Belief, Stop> {
        let mut sum = BeliefSum::default();
        self.visit(exec, |_, belief, count| sum.add(belief, count))?;
        Ok(sum.mean())
    }
}

pub trait Population<'m>: Beliefs + Send {
    /// Nobody yet: the first agents arrive through [`Self::admit`]. Only agents can have `places` on a network.
    fn empty(model: &'m Model, rng: Rng, places: Option<Places>, resources: &'m Resources) -> Self;

    fn admit(&mut self, newcomers: &[u64], belief: Belief, exec: &Executor) -> Result<(), Stop>;

    /// Tells of the coming periods, which are not recorded and have no turnover but perhaps in the last.
    /// Returns how many periods to play before this is called again. One is played in any case.
    fn plan_ahead(&mut self, _coming: &[DrawnState], _ends_in_turnover: bool) -> usize {
        usize::MAX
    }

    /// Gives everyone a signal and updates. If some rule is called in Python, all plugin types have done so already.
    fn update(&mut self, period: &Period, exec: &Executor) -> Result<(), Stop>;

    /// Removes the leavers and writes how many of each type survive.
    fn remove_leavers(
        &mut self,
        period: &Period,
        plugins: &dyn Plugins,
        survivors: &mut [u64],
        exec: &Executor,
    ) -> Result<(), Stop>;

    /// Closes the period, or period 0, and sets its anchor to the next one.
    fn close(&mut self, period: &mut Period, exec: &Executor) -> Result<(), Stop>;

    fn update_counts(&self, kind: usize) -> UpdateCounts;
}

/// A population that can hold types whose rule is a plugin's.
pub trait HostsRules<'m>: Population<'m> {
    /// Draws the signals of a type whose rule is compiled, and updates it.
    fn run_program(&mut self, kind: usize, period: &Period, exec: &Executor) -> Result<(), Stop>;

    /// A rule is called on a population in parts, each of one type.
    fn parts_of(&self, kind: usize) -> Vec<usize>;

    /// Draws the signals of one part and adds its members to the rule's input.
    fn gather(&mut self, part: usize, period: &Period, input: &mut RuleInput, exec: &Executor) -> Result<(), Stop>;

    /// Updates that part by the rule's output.
    fn scatter(&mut self, part: usize, result: &OutputPart, exec: &Executor) -> Result<(), Stop>;
}
