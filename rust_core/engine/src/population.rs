//! What the period loop asks of a population.

use crate::belief::{Belief, BeliefSum};
use crate::binomial::BinomialTable;
use crate::crew::{Crew, Stop};
use crate::entrants::Entrants;
use crate::law::Scene;
use crate::model::Model;
use crate::plugins::{Question, Reply};
use crate::random::Rng;
use crate::simd::Isa;
use crate::survey::{Survey, survey};

/// One period, once its state is drawn.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    pub anchor: Belief,
    /// The law's P(A).
    pub chance_a: f64,
    pub state_is_a: bool,
    pub p: f64,
    pub target: f64,
    pub has_turnover: bool,
    pub precedes_turnover: bool,
    /// Whether the [`Tally`] will be read.
    pub is_recorded: bool,
}

impl Period {
    pub fn at_birth(model: &Model) -> Self {
        Self {
            anchor: Belief::from_chance(model.mu0),
            chance_a: model.q,
            state_is_a: false,
            p: model.p,
            target: model.q,
            has_turnover: false,
            precedes_turnover: model.tau == 1,
            is_recorded: false,
        }
    }
}

/// What one type did in the latest update.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub saw_a: u64,
    /// How many took ρ2, if the type picks a narrative.
    pub amplified: Option<u64>,
}

impl Tally {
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
    /// How many signals match the state, under the scenario's own p.
    pub matches: BinomialTable,
    pub entrants: Entrants,
}

impl Resources {
    pub fn new(model: &Model, isa: Isa, bytes_per_run: u64) -> Self {
        Self { isa, bytes_per_run, matches: BinomialTable::new(model.p), entrants: Entrants::new(model) }
    }
}

pub trait Beliefs: Sized {
    /// Calls `visitor(kind, belief, how many hold it)` for everyone, in a fixed order.
    fn visit(&self, crew: &Crew, visitor: impl FnMut(usize, Belief, f64)) -> Result<(), Stop>;

    /// The lowest and the highest log-odds.
    fn log_odds_range(&self, crew: &Crew) -> Result<(f64, f64), Stop> {
        let (mut lowest, mut highest) = (f64::INFINITY, f64::NEG_INFINITY);
        self.visit(crew, |_, belief, _| {
            let log_odds = belief.log_odds();
            (lowest, highest) = (lowest.min(log_odds), highest.max(log_odds));
        })?;
        Ok((lowest, highest))
    }

    fn survey(&self, kinds: usize, target: f64, crew: &Crew) -> Result<Vec<Survey>, Stop> {
        survey(self, kinds, target, crew)
    }

    #[inline(never)]
    fn mean_belief(&self, crew: &Crew) -> Result<Belief, Stop> {
        let mut sum = BeliefSum::default();
        self.visit(crew, |_, belief, count| sum.add(belief, count))?;
        Ok(sum.mean())
    }
}

pub trait Population<'m>: Beliefs + Send {
    /// Nobody yet: the first agents arrive through [`Self::admit`].
    fn empty(model: &'m Model, rng: Rng, resources: &'m Resources) -> Self;

    fn admit(&mut self, newcomers: &[u64], belief: Belief, crew: &Crew) -> Result<(), Stop>;

    /// Tells of the coming periods, which are not recorded and have no turnover but perhaps in the last.
    /// Returns how many periods to play before this is called again. One is played in any case.
    fn foresee(&mut self, _coming: &[Scene], _ends_in_turnover: bool) -> usize {
        usize::MAX
    }

    /// Gives everyone a signal and updates. Plugin types have done so through [`Self::hear`].
    fn update(&mut self, period: &Period, crew: &Crew) -> Result<(), Stop>;

    /// Removes the leavers and writes how many of each type survive.
    fn cull(&mut self, period: &Period, survivors: &mut [u64], crew: &Crew) -> Result<(), Stop>;

    /// Closes the period, or period 0, and sets its anchor to the next one.
    fn close(&mut self, period: &mut Period, crew: &Crew) -> Result<(), Stop>;

    fn tally(&self, kind: usize) -> Tally;

    /// Plugins are consulted about a population in parts, each of one type.
    fn parts_of(&self, kind: usize) -> Vec<usize>;

    /// Draws the signals of one part and adds its members to the question.
    fn show(&mut self, part: usize, period: &Period, question: &mut Question, crew: &Crew) -> Result<(), Stop>;

    /// Updates that part as the plugin replied.
    fn hear(&mut self, part: usize, reply: &Reply, crew: &Crew) -> Result<(), Stop>;
}
