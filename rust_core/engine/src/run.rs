//! One run, period by period: law, update, turnover, record.

use crate::belief::Belief;
use crate::crew::{Crew, Stop};
use crate::entrants::{self, Entrants};
use crate::law::Outlook;
use crate::model::{Engine, EntrantBelief, Model};
use crate::population::{Period, Population, Resources};
use crate::random::{Purpose, Rng};
use crate::record::Record;

pub struct Run<'m, P> {
    model: &'m Model,
    entrants: &'m Entrants,
    pub population: P,
    /// The period under way. Between periods, the last state and the next anchor.
    pub period: Period,
    pub law_rng: Rng,
    record: Record<'m>,
    counts: Vec<u64>,
    newcomers: Vec<u64>,
    state_rng: Rng,
    entrant_rng: Rng,
}

impl<'m, P: Population<'m>> Run<'m, P> {
    /// The run at the end of period 0. `stream` gives its random numbers.
    pub fn start(
        model: &'m Model,
        stream: impl Fn(Purpose) -> Rng,
        record: Record<'m>,
        resources: &'m Resources,
        crew: &Crew,
    ) -> Result<Self, Stop> {
        let (mut state_rng, mut entrant_rng) = (stream(Purpose::State), stream(Purpose::Entrants));
        let mut run = Self {
            model,
            entrants: &resources.entrants,
            population: P::empty(model, stream(Purpose::Population), resources),
            period: Period { state_is_a: state_rng.uniform() < model.q, ..Period::at_birth(model) },
            law_rng: stream(Purpose::Law),
            record,
            counts: entrants::first_partition(model, &mut entrant_rng),
            newcomers: vec![0; model.types.len()],
            state_rng,
            entrant_rng,
        };
        run.population.admit(&run.counts, run.period.anchor, crew)?;
        run.record.note_takeover(0, &run.counts, model.n);
        if run.record.layout.records(0) {
            run.record.note_beliefs(0, &run.period, &run.population, crew)?;
            run.record.note_shares(0, shares(&run.counts, model));
        }
        run.period.target = run.outlook().target;
        if model.engine == Engine::Sequential {
            run.record.note_anchor(&run.period);
        }
        // The first anchor stays exactly mu0, which the computed mean would only round.
        run.population.close(&mut run.period.clone(), crew)?;
        Ok(run)
    }

    #[inline]
    pub fn outlook(&self) -> Outlook {
        self.model.outlook(self.period.state_is_a, self.period.anchor.chance())
    }

    pub fn shares(&self) -> impl Iterator<Item = f64> {
        shares(&self.counts, self.model)
    }

    /// Draws the state of period `t`, which lies `to_turnover` periods before the next turnover.
    #[inline]
    pub fn open(&mut self, t: u64, to_turnover: u64, outlook: Outlook) {
        self.period = Period {
            anchor: self.period.anchor,
            chance_a: outlook.chance_a,
            state_is_a: self.state_rng.uniform() < outlook.chance_a,
            p: outlook.p,
            target: outlook.target,
            has_turnover: to_turnover == 0,
            precedes_turnover: to_turnover == 1 || self.model.tau == 1,
            is_recorded: self.record.layout.records(t),
        };
    }

    #[inline(always)]
    pub fn complete(&mut self, t: u64, crew: &Crew) -> Result<(), Stop> {
        self.record.note_anchor(&self.period);
        self.population.update(&self.period, crew)?;
        if self.period.is_recorded {
            self.record.note_beliefs(t, &self.period, &self.population, crew)?;
        }
        if self.period.has_turnover {
            self.turn_over(t, crew)?;
        }
        if self.period.is_recorded {
            self.record.note_shares(t, shares(&self.counts, self.model));
        }
        self.population.close(&mut self.period, crew)
    }

    #[inline(never)]
    fn turn_over(&mut self, t: u64, crew: &Crew) -> Result<(), Stop> {
        self.population.cull(&self.period, &mut self.counts, crew)?;
        self.entrants.newcomers(self.model, &self.counts, &mut self.entrant_rng, &mut self.newcomers);
        let belief = match self.model.entrant_belief {
            EntrantBelief::Prior => Belief::from_chance(self.model.mu0),
            EntrantBelief::Average => self.period.anchor,
        };
        self.population.admit(&self.newcomers, belief, crew)?;
        for (count, newcomers) in self.counts.iter_mut().zip(&self.newcomers) {
            *count += newcomers;
        }
        self.record.note_takeover(t, &self.counts, self.model.n);
        self.record.note_turnover(self.newcomers.iter().sum::<u64>() as f64 / self.model.n as f64);
        Ok(())
    }

    pub fn finish(&mut self) {
        self.record.finish(shares(&self.counts, self.model));
    }
}

fn shares(counts: &[u64], model: &Model) -> impl Iterator<Item = f64> {
    counts.iter().map(|&count| count as f64 / model.n as f64)
}
