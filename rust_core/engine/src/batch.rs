//! The period loop. A batch of runs advances in step, so that one call to a plugin serves them all.

use std::ops::Range;

use crate::crew::{Crew, Stop};
use crate::crowd::Crowd;
use crate::law::Outlook;
use crate::model::{Engine, Heuristic, Law, Model};
use crate::plugins::{Plugins, Question, Reply, Worlds};
use crate::population::Population;
use crate::run::Run;

/// A plugin is called once this many agents are waiting: enough to hide the cost of the call,
/// while its arrays still fit the cache.
const AGENTS_PER_CALL: usize = 12_000;
/// Work, in agent-steps, that is worth a check for Ctrl-C or a hand-over to other threads.
const HEAVY: u64 = 1 << 17;

pub struct Batch<'m, P> {
    pub model: &'m Model,
    pub runs: Vec<Run<'m, P>>,
    pub plugins: &'m dyn Plugins,
}

impl<'m, P: Population<'m>> Batch<'m, P> {
    pub fn complete(mut self, crew: &Crew) -> Result<(), Stop> {
        let model = self.model;
        let work = model.n * self.runs.len() as u64;
        let is_heavy = self.runs.len() > 1 && (work >= HEAVY || model.engine == Engine::Cohorts);
        let check_every = if model.has_plugins() { 1 } else { HEAVY.div_ceil(work + 100) };
        let plugin_kinds: Vec<_> = (0..model.types.len()).filter(|&kind| model.types[kind].is_plugin()).collect();
        let (mut outlooks, mut worlds) = (Vec::new(), Worlds::default());
        let (mut to_turnover, mut unreported) = (0, 0);

        for t in 1..=model.last_period() {
            outlooks.clear();
            outlooks.extend(self.runs.iter().map(Run::outlook));
            if let Law::Plugin { random } = model.law {
                self.look(&mut worlds, random, to_turnover == 0);
                self.plugins.law(t, &worlds, &mut outlooks)?;
            }
            to_turnover = if to_turnover == 0 { model.tau } else { to_turnover } - 1;
            self.open(t, to_turnover, &outlooks);
            for &kind in &plugin_kinds {
                self.consult(t, kind, crew)?;
            }
            if is_heavy {
                crew.each(&mut self.runs, true, |run| run.complete(t, crew))?;
            } else {
                for index in 0..self.runs.len() {
                    // A batch does not fit the first-level cache.
                    self.runs.get(index + 1).inspect(|next| next.population.prefetch());
                    self.runs[index].complete(t, crew)?;
                }
            }

            unreported += 1;
            if unreported == check_every {
                crew.count_periods(std::mem::take(&mut unreported) * self.runs.len() as u64);
                crew.check()?;
            }
        }
        crew.count_periods(unreported * self.runs.len() as u64);
        self.runs.iter_mut().for_each(Run::finish);
        crew.check()
    }

    #[inline]
    fn open(&mut self, t: u64, to_turnover: u64, outlooks: &[Outlook]) {
        for (run, &outlook) in self.runs.iter_mut().zip(outlooks) {
            run.open(t, to_turnover, outlook);
        }
    }

    fn look(&mut self, worlds: &mut Worlds, is_random: bool, shares_changed: bool) {
        worlds.previous_is_a.clear();
        worlds.anchor.clear();
        worlds.shares.clear();
        worlds.uniform.clear();
        for run in &mut self.runs {
            worlds.previous_is_a.push(run.period.state_is_a);
            worlds.anchor.push(run.period.anchor.chance());
            if shares_changed {
                worlds.shares.extend(run.shares());
            }
            if is_random {
                worlds.uniform.push(run.law_rng.uniform());
            }
        }
    }

    /// Updates the agents of one plugin type, in every run.
    fn consult(&mut self, t: u64, kind: usize, crew: &Crew) -> Result<(), Stop> {
        let Heuristic::Plugin { memory, .. } = &self.model.types[kind] else { return Ok(()) };
        let mut parts = Vec::new();
        for (index, run) in self.runs.iter().enumerate() {
            parts.extend(run.population.parts_of(kind).into_iter().map(|part| (index, part)));
        }
        let mut parts = parts.into_iter().peekable();
        while parts.peek().is_some() {
            let mut question = Question {
                crowd: Crowd::with_capacity(AGENTS_PER_CALL + AGENTS_PER_CALL / 8),
                memory: vec![Vec::new(); memory.len()],
                uniform: Vec::new(),
            };
            let mut waiting: Vec<(usize, usize, Range<usize>)> = Vec::new();
            while let Some((index, part)) = parts.next_if(|_| question.crowd.len() < AGENTS_PER_CALL) {
                let (run, start) = (&mut self.runs[index], question.crowd.len());
                run.population.show(part, &run.period, &mut question, crew)?;
                waiting.push((index, part, start..question.crowd.len()));
            }
            let answers = self.plugins.heuristic(t, kind, question)?;
            for (index, part, range) in waiting {
                self.runs[index].population.hear(part, &Reply { answers: &answers, range }, crew)?;
            }
            crew.check()?;
        }
        Ok(())
    }
}
