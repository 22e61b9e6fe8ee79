//! The period loop of one run: law, update, turnover, record.

use crate::belief::Belief;
use crate::crew::{Crew, HEAVY, Stop};
use crate::entrants::{self, Entrants};
use crate::law::{Outlook, Scene};
use crate::model::{Engine, EntrantBelief, Law, Model};
use crate::population::{Period, Population, Resources};
use crate::random::{Purpose, Rng};
use crate::record::Record;

/// A law that does not look at the population may get this many periods ahead of it.
pub const LONGEST_SCRIPT: u64 = 120;

pub struct Run<'m, P> {
    model: &'m Model,
    entrants: &'m Entrants,
    pub population: P,
    /// The period under way. Between periods, it holds the next anchor.
    pub period: Period,
    /// The last state drawn, which may be that of a period yet to be played.
    pub latest_state_is_a: bool,
    /// The periods that have been drawn, but not yet played.
    script: Vec<Scene>,
    t: u64,
    to_turnover: u64,
    /// Periods since progress was last reported, and how many may pass before it is.
    unreported: u64,
    report_every: u64,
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
            period: Period::at_birth(model),
            latest_state_is_a: state_rng.uniform() < model.q,
            script: Vec::new(),
            t: 0,
            to_turnover: model.tau,
            unreported: 0,
            report_every: HEAVY.div_ceil(model.n + 100),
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
        self.model.outlook(self.latest_state_is_a, self.period.anchor.chance())
    }

    pub fn shares(&self) -> impl Iterator<Item = f64> {
        shares(&self.counts, self.model)
    }

    /// The whole run, where no plugin takes part.
    pub fn complete(mut self, crew: &Crew) -> Result<(), Stop> {
        let follows_anchor = matches!(self.model.law, Law::SelfFulfilling { .. });
        while self.t < self.model.last_period() {
            let periods = if follows_anchor { 1 } else { LONGEST_SCRIPT.min(self.model.last_period() - self.t) };
            (0..periods).for_each(|_| self.write_scene(self.outlook()));
            self.play_script(crew)?;
        }
        self.finish(crew)
    }

    #[inline]
    pub fn draw_state(&mut self, outlook: Outlook) -> Scene {
        self.latest_state_is_a = self.state_rng.uniform() < outlook.chance_a;
        Scene { outlook, state_is_a: self.latest_state_is_a }
    }

    #[inline]
    pub fn write_scene(&mut self, outlook: Outlook) {
        let scene = self.draw_state(outlook);
        self.script.push(scene);
    }

    pub fn play_script(&mut self, crew: &Crew) -> Result<(), Stop> {
        let mut played = 0;
        while let coming @ [_, ..] = &self.script[played..] {
            let quiet = self.to_turnover.min(self.record.layout.unrecorded_after(self.t)).min(coming.len() as u64);
            let foreseen = self.population.foresee(&coming[..quiet as usize], quiet == self.to_turnover);
            for _ in 0..foreseen.clamp(1, coming.len()) {
                self.open(self.script[played]);
                self.complete_period(crew)?;
                played += 1;
            }
        }
        self.script.clear();
        Ok(())
    }

    /// Begins the next period. Plugin heuristics are consulted between this and its completion.
    #[inline(always)]
    pub fn open(&mut self, Scene { outlook, state_is_a }: Scene) {
        self.t += 1;
        let has_turnover = self.to_turnover == 1;
        self.to_turnover = if has_turnover { self.model.tau } else { self.to_turnover - 1 };
        let period = &mut self.period;
        (period.chance_a, period.p, period.target) = (outlook.chance_a, outlook.p, outlook.target);
        if self.t == 1 && self.model.law == Law::Persistent {
            // The state is drawn already, but until now nobody could know it.
            period.chance_a = self.model.q;
        }
        (period.state_is_a, period.is_recorded) = (state_is_a, self.record.layout.records(self.t));
        (period.has_turnover, period.precedes_turnover) = (has_turnover, self.to_turnover == 1);
    }

    #[inline(always)]
    pub fn complete_period(&mut self, crew: &Crew) -> Result<(), Stop> {
        let t = self.t;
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
        self.population.close(&mut self.period, crew)?;
        self.unreported += 1;
        if self.unreported == self.report_every { self.report(crew) } else { Ok(()) }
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

    fn report(&mut self, crew: &Crew) -> Result<(), Stop> {
        crew.count_periods(std::mem::take(&mut self.unreported));
        crew.check()
    }

    pub fn finish(&mut self, crew: &Crew) -> Result<(), Stop> {
        self.record.finish(shares(&self.counts, self.model));
        self.report(crew)
    }
}

fn shares(counts: &[u64], model: &Model) -> impl Iterator<Item = f64> {
    counts.iter().map(|&count| count as f64 / model.n as f64)
}
