//! The population as counts. Agents of one type with equal log-odds are interchangeable, so a
//! signal or a turnover splits them with one binomial draw. The process is the same, exactly.

mod family;
mod level;

use family::{CHECK_EVERY, Family, Scratch};
use level::{Step, level_of, log_odds_of, narrative_steps};

use crate::belief::Belief;
use crate::binomial::as_real;
use crate::crew::{Crew, Stop};
use crate::model::{Heuristic, Model};
use crate::narrative::Narratives;
use crate::plugins::{Answer, Question, Reply};
use crate::population::{Beliefs, Period, Population, Resources, Tally};
use crate::random::Rng;
use crate::scale::Scale;
use crate::selection::ExitRule;

/// What a cohort can need in the next period, with its share of the scratch lists and of a plugin's view.
const BYTES_PER_COHORT: u64 = 600;

pub struct Cohorts<'m> {
    model: &'m Model,
    families: Vec<Family>,
    narratives: Narratives,
    steps: [Step; 2],
    scratch: Scratch,
    resources: &'m Resources,
}

impl Beliefs for Cohorts<'_> {
    fn visit(&self, crew: &Crew, mut visitor: impl FnMut(usize, Belief, f64)) -> Result<(), Stop> {
        for (kind, family) in self.families.iter().enumerate() {
            for stretch in family.cohorts.chunks(CHECK_EVERY) {
                crew.check()?;
                stretch.iter().for_each(|cohort| visitor(kind, cohort.belief(), as_real(cohort.count)));
            }
        }
        Ok(())
    }

    fn log_odds_range(&self, _: &Crew) -> Result<(f64, f64), Stop> {
        let ends = self.families.iter().flat_map(|family| [family.cohorts.first(), family.cohorts.last()]);
        let ends = ends.flatten().map(|cohort| log_odds_of(cohort.level));
        Ok((ends.clone().fold(f64::INFINITY, f64::min), ends.fold(f64::NEG_INFINITY, f64::max)))
    }
}

impl<'m> Population<'m> for Cohorts<'m> {
    fn empty(model: &'m Model, mut rng: Rng, resources: &'m Resources) -> Self {
        let mut seeder = rng.seeder();
        Self {
            model,
            families: model.types.iter().map(|_| Family::new(seeder.rng())).collect(),
            narratives: Narratives::new(model, Scale::LogOdds),
            steps: narrative_steps(model),
            scratch: Scratch::default(),
            resources,
        }
    }

    fn admit(&mut self, newcomers: &[u64], belief: Belief, _: &Crew) -> Result<(), Stop> {
        let level = level_of(belief.log_odds());
        self.families.iter_mut().zip(newcomers).try_for_each(|(family, &count)| family.admit(level, count))
    }

    fn update(&mut self, period: &Period, crew: &Crew) -> Result<(), Stop> {
        let centre = self.narratives.centre(period.anchor);
        for (family, heuristic) in self.families.iter_mut().zip(&self.model.types) {
            if heuristic.is_plugin() {
                continue;
            }
            family.draw_signals(period, &self.resources.matches, crew)?;
            if let Some(rule) = self.narratives.rule(heuristic, centre) {
                let cuts = rule.cut.map(level_of);
                let amplifies =
                    |level, saw_a| (level >= cuts[usize::from(saw_a)]) == rule.amplifies_above[usize::from(saw_a)];
                family.tally.amplified = Some(family.step(self.steps, amplifies, &mut self.scratch, crew)?);
            } else {
                assert_eq!(*heuristic, Heuristic::Standard, "this type cannot be counted in cohorts");
                family.step([Step::new(period.p); 2], |_, _| false, &mut self.scratch, crew)?;
            }
        }
        let cohorts: usize = self.families.iter().map(|family| family.cohorts.len()).sum();
        if cohorts as u64 * BYTES_PER_COHORT > self.resources.bytes_per_run { Err(Stop::OutOfMemory) } else { Ok(()) }
    }

    fn cull(&mut self, period: &Period, survivors: &mut [u64], crew: &Crew) -> Result<(), Stop> {
        let rule = ExitRule::new(self, period.target, crew)?;
        for (family, survivors) in self.families.iter_mut().zip(survivors) {
            family.cull(&rule, crew)?;
            *survivors = family.size();
        }
        Ok(())
    }

    fn close(&mut self, period: &mut Period, crew: &Crew) -> Result<(), Stop> {
        period.anchor = self.mean_belief(crew)?;
        Ok(())
    }

    fn tally(&self, kind: usize) -> Tally {
        let family = &self.families[kind];
        // An extinct plugin type is not consulted, so its tally is stale.
        if family.cohorts.is_empty() { Tally::default() } else { family.tally }
    }

    fn parts_of(&self, kind: usize) -> Vec<usize> {
        if self.families[kind].cohorts.is_empty() { vec![] } else { vec![kind] }
    }

    fn show(&mut self, part: usize, period: &Period, question: &mut Question, crew: &Crew) -> Result<(), Stop> {
        let family = &mut self.families[part];
        family.draw_signals(period, &self.resources.matches, crew)?;
        for saw_a in [false, true] {
            let log_odds: Vec<f64> = family.who_saw(saw_a).map(|cohort| log_odds_of(cohort.level)).collect();
            question.crowd.push(&log_odds, &vec![saw_a; log_odds.len()], Scale::LogOdds, period.anchor, period.p);
        }
        Ok(())
    }

    fn hear(&mut self, part: usize, reply: &Reply, crew: &Crew) -> Result<(), Stop> {
        let Answer::Amplify(amplify) = &reply.answers.answer else {
            panic!("only a rule that chooses a narrative can be counted in cohorts");
        };
        let mut answers = amplify[reply.range.clone()].iter();
        let amplifies = |_, _| *answers.next().expect("there is an answer for each cohort shown");
        let family = &mut self.families[part];
        family.tally.amplified = Some(family.step(self.steps, amplifies, &mut self.scratch, crew)?);
        Ok(())
    }
}
