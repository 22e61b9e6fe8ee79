//! The population as counts. Agents of one type with equal log-odds are interchangeable, so a
//! signal or a turnover splits them with one binomial draw. The process is the same, exactly.

mod family;
mod level;
mod lists;

use family::{Family, Scratch, Stretch};
use level::{Step, level_of, log_odds_of, narrative_steps};
use lists::visit_beliefs;

use crate::belief::Belief;
use crate::crew::{CHECK_EVERY, Crew, Stop};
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
            for chunk in family.cohorts.chunks(CHECK_EVERY) {
                crew.check()?;
                visit_beliefs(chunk, |belief, count| visitor(kind, belief, count));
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
                let [b, a] =
                    [0, 1].map(|signal| family.split_at(level_of(rule.cut[signal]), rule.amplifies_above[signal]));
                family.tally.amplified = Some(family.step(self.steps, [&b, &a], &mut self.scratch, crew)?);
            } else {
                assert_eq!(*heuristic, Heuristic::Standard, "this type cannot be counted in cohorts");
                let everyone = [Stretch { cohorts: family.cohorts.len(), amplifies: false }];
                family.step([Step::new(period.p); 2], [&everyone; 2], &mut self.scratch, crew)?;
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
        for (saw_a, counts) in [false, true].into_iter().zip(&family.saw) {
            let present = family.cohorts.iter().zip(counts).filter(|&(_, &count)| count > 0);
            let log_odds: Vec<f64> = present.map(|(cohort, _)| log_odds_of(cohort.level)).collect();
            question.crowd.push(&log_odds, &vec![saw_a; log_odds.len()], Scale::LogOdds, period.anchor, period.p);
        }
        Ok(())
    }

    fn hear(&mut self, part: usize, reply: &Reply, crew: &Crew) -> Result<(), Stop> {
        let Answer::Amplify(amplify) = &reply.answers.answer else {
            panic!("only a rule that chooses a narrative can be counted in cohorts");
        };
        let (family, mut answers) = (&mut self.families[part], amplify[reply.range.clone()].iter().copied());
        let [b, a] = family.saw.each_ref().map(|counts| stretches(counts, &mut answers));
        family.tally.amplified = Some(family.step(self.steps, [&b, &a], &mut self.scratch, crew)?);
        Ok(())
    }
}

/// Groups a plugin's answers. It was not asked about cohorts in which nobody saw the signal.
fn stretches(counts: &[u64], answers: &mut impl Iterator<Item = bool>) -> Vec<Stretch> {
    let (mut stretches, mut current) = (Vec::new(), Stretch { cohorts: 0, amplifies: false });
    for &count in counts {
        if count > 0 && answers.next().expect("there is an answer for each cohort shown") != current.amplifies {
            stretches.push(current);
            current = Stretch { cohorts: 0, amplifies: !current.amplifies };
        }
        current.cohorts += 1;
    }
    stretches.push(current);
    stretches
}
