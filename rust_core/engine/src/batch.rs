//! Runs with plugins. A batch of them advances together, so that one call to a plugin serves all.

use std::ops::Range;

use crate::crew::{Crew, HEAVY, Stop};
use crate::crowd::Crowd;
use crate::model::{Engine, Heuristic, Law, Model};
use crate::plugins::{Plugins, Question, Reply, Standing, Worlds};
use crate::population::Population;
use crate::run::{LONGEST_SCRIPT, Run};

/// A plugin is called once this many agents are waiting: enough to hide the cost of the call,
/// while its arrays still fit the cache.
const AGENTS_PER_CALL: usize = 12_000;

pub struct Batch<'m, P> {
    model: &'m Model,
    runs: Vec<Run<'m, P>>,
    plugins: &'m dyn Plugins,
    /// How many periods the law is ahead of the runs. Each catches up in one go, which is far kinder to
    /// the cache and the branch predictor than taking turns.
    behind: u64,
    /// How many turnovers had passed when the law last looked.
    turnovers_seen: Option<u64>,
}

impl<'m, P: Population<'m>> Batch<'m, P> {
    pub fn new(model: &'m Model, runs: Vec<Run<'m, P>>, plugins: &'m dyn Plugins) -> Self {
        Self { model, runs, plugins, behind: 0, turnovers_seen: None }
    }

    pub fn complete(mut self, crew: &Crew) -> Result<(), Stop> {
        let (model, plugins) = (self.model, self.plugins);
        let plugin_kinds: Vec<_> = (0..model.types.len()).filter(|&kind| model.types[kind].is_plugin()).collect();
        let (mut outlooks, mut worlds) = (Vec::new(), Worlds::default());
        for t in 1..=model.last_period() {
            outlooks.clear();
            outlooks.extend(self.runs.iter().map(Run::outlook));
            if let Law::Plugin { random } = model.law {
                worlds.previous_is_a = self.runs.iter().map(|run| run.latest_state_is_a).collect();
                if random {
                    worlds.uniform = self.runs.iter_mut().map(|run| run.law_rng.uniform()).collect();
                }
                plugins.law(t, &worlds, &mut || self.standing_before(t, crew), &mut outlooks)?;
            }
            if plugin_kinds.is_empty() {
                self.runs.iter_mut().zip(&outlooks).for_each(|(run, &outlook)| run.write_scene(outlook));
                self.behind += 1;
                if self.behind == LONGEST_SCRIPT {
                    self.catch_up(crew)?;
                }
            } else {
                for (run, &outlook) in self.runs.iter_mut().zip(&outlooks) {
                    let scene = run.draw_state(outlook);
                    run.open(scene);
                }
                plugin_kinds.iter().try_for_each(|&kind| self.consult(t, kind, crew))?;
                let is_heavy = self.is_heavy(1);
                crew.each(&mut self.runs, is_heavy, |run| run.complete_period(crew))?;
            }
            crew.check()?;
        }
        self.catch_up(crew)?;
        self.runs.iter_mut().try_for_each(|run| run.finish(crew))
    }

    fn is_heavy(&self, periods: u64) -> bool {
        let steps = self.model.n.saturating_mul(periods * self.runs.len() as u64);
        self.runs.len() > 1 && (steps >= HEAVY || self.model.engine == Engine::Cohorts)
    }

    fn catch_up(&mut self, crew: &Crew) -> Result<(), Stop> {
        if self.behind == 0 {
            return Ok(());
        }
        let is_heavy = self.is_heavy(self.behind);
        self.behind = 0;
        crew.each(&mut self.runs, is_heavy, |run| run.play_script(crew))
    }

    fn standing_before(&mut self, t: u64, crew: &Crew) -> Result<Standing, Stop> {
        self.catch_up(crew)?;
        let turnovers = (t - 1) / self.model.tau;
        let shares_changed = self.turnovers_seen.replace(turnovers) != Some(turnovers);
        Ok(Standing {
            anchor: self.runs.iter().map(|run| run.period.anchor.chance()).collect(),
            shares: shares_changed.then(|| self.runs.iter().flat_map(Run::shares).collect()),
        })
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
