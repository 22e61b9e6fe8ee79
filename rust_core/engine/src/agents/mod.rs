//! The population as one number for each agent, vectorised.

mod block;
mod dice;
mod kernels;
mod lead;
mod range;
mod step;
mod survey;
mod turnover;
mod update;

use block::{Block, CAPACITY};
use kernels::{Cull, NO_DOUBTS, Sum, SumBeliefs, Turn, Update, VectorRule};
use lead::{Lead, NO_TRAIL, Trail};
use step::Step;
use turnover::ErrorSums;

use crate::belief::{Belief, BeliefSum};
use crate::binomial::as_real;
use crate::crew::{Crew, HEAVY, Stop};
use crate::law::Scene;
use crate::model::{Heuristic, Model};
use crate::narrative::Narratives;
use crate::plugins::{Answer, Question, Reply};
use crate::population::{Beliefs, Period, Population, Resources, Tally};
use crate::random::{Rng, Seeder};
use crate::scale::Scale;
use crate::selection::ExitRule;
use crate::simd::Isa;
use crate::survey::{Survey, survey};

const BLOCKS_PER_PART: usize = 4;
/// A smaller mean chance of A would feel the rounding in 1 − b, and a smaller one of B the cap on odds.
const LEAST_A: f64 = 1e-5;
const LEAST_B: f64 = 1e-20;

pub struct Agents<'m> {
    model: &'m Model,
    blocks: Vec<Block>,
    /// The sum of everyone's chance of B, while the values are root odds.
    doubt: f64,
    seeder: Seeder,
    isa: Isa,
    is_heavy: bool,
    /// Whether some type mixes its belief with the mean, which has no vector rule.
    has_mixing_type: bool,
    rules: Vec<VectorRule>,
    lead: Lead,
    /// One for each part.
    trails: Vec<Trail>,
    /// Newcomers of each type who have no place yet.
    waiting: Vec<u64>,
    /// Holds the scale of every stored value.
    narratives: Narratives,
    /// The latest true precision, and what follows from it.
    p: f64,
    true_steps: [f64; 2],
    largest_log_step: f64,
    /// No log-odds lie further from 0.
    log_odds_bound: f64,
    /// The largest step that a plugin has taken in this period.
    plugin_log_step: f64,
}

impl Agents<'_> {
    #[inline]
    fn follow_precision(&mut self, p: f64) {
        if p != self.p {
            self.set_precision(p);
        }
    }

    #[inline(never)]
    fn set_precision(&mut self, p: f64) {
        self.p = p;
        self.true_steps = self.narratives.scale.steps(p);
        self.largest_log_step = Scale::LogOdds.step(p.max(self.model.rho2), true);
        self.blocks.iter_mut().for_each(|block| block.dice.change_precision(p));
    }

    fn memory_at_birth(model: &Model, kind: usize) -> &[f64] {
        match &model.types[kind] {
            Heuristic::Plugin { memory, .. } => memory,
            _ => &[],
        }
    }

    #[inline]
    fn check_if_heavy(&self, crew: &Crew) -> Result<(), Stop> {
        if self.is_heavy { crew.check() } else { Ok(()) }
    }

    /// Sums `work` over a few blocks at a time. The parts and the order of the sum do not depend on the threads.
    #[inline(never)]
    fn in_parts(
        &mut self,
        crew: &Crew,
        work: impl Fn(&mut [Block], &mut Trail, &Lead) -> f64 + Sync,
    ) -> Result<f64, Stop> {
        let parts = self.blocks.chunks_mut(BLOCKS_PER_PART);
        self.trails.resize(parts.len(), NO_TRAIL);
        let mut parts: Vec<_> = parts.zip(&mut self.trails).map(|part| (part, 0.0)).collect();
        crew.each(&mut parts, true, |((blocks, trail), sum)| {
            *sum = work(blocks, trail, &self.lead);
            Ok(())
        })?;
        Ok(parts.iter().map(|(_, sum)| sum).sum())
    }

    /// `work` over all the blocks at once or, if that is heavy, in parts.
    #[inline]
    fn sum_over_blocks(&mut self, crew: &Crew, work: impl Fn(&mut [Block]) -> f64 + Sync) -> Result<f64, Stop> {
        if self.is_heavy { self.in_parts(crew, |blocks, _, _| work(blocks)) } else { Ok(work(&mut self.blocks)) }
    }

    #[inline(never)]
    fn anchor_near_certainty(&mut self, b: f64, crew: &Crew) -> Result<Belief, Stop> {
        if self.narratives.scale == Scale::RootOdds && b > 0.5 {
            let isa = self.isa;
            let a = self.sum_over_blocks(crew, |blocks| isa.run(SumBeliefs(blocks)))? / as_real(self.model.n);
            if a > 1e-170 {
                return Ok(Belief::Near { a, b: 1.0 - a });
            }
        }
        self.mean_belief(crew)
    }

    /// Moves every built-in type, or only those without a vector rule.
    #[inline(never)]
    fn update_one_by_one(&mut self, period: &Period, centre: f64, everyone: bool, crew: &Crew) -> Result<(), Stop> {
        let types = &self.model.types;
        let (narratives, true_steps, isa) = (&self.narratives, self.true_steps, self.isa);
        let mut step = Step { period, narratives, true_steps, centre, expected_mean: period.anchor, isa };
        if types.iter().any(|it| matches!(it, Heuristic::RationalConformist { .. })) {
            let mut sum = BeliefSum::default();
            for block in &self.blocks {
                self.check_if_heavy(crew)?;
                step.add_expected(block, &types[block.kind], &mut sum);
            }
            step.expected_mean = sum.mean();
        }
        crew.each(&mut self.blocks, self.is_heavy, |block| {
            if everyone || matches!(block.rule, VectorRule::None) {
                step.update(block, &types[block.kind]);
            }
            Ok(())
        })
    }
}

impl Beliefs for Agents<'_> {
    fn visit(&self, crew: &Crew, mut visitor: impl FnMut(usize, Belief, f64)) -> Result<(), Stop> {
        for block in &self.blocks {
            self.check_if_heavy(crew)?;
            for &value in block.values() {
                visitor(block.kind, self.narratives.scale.belief(value), 1.0);
            }
        }
        Ok(())
    }

    fn survey(&self, kinds: usize, target: f64, crew: &Crew) -> Result<Vec<Survey>, Stop> {
        let quick = if self.narratives.scale == Scale::RootOdds { self.survey_by_vectors(target, crew)? } else { None };
        quick.map_or_else(|| survey(self, kinds, target, crew), Ok)
    }

    fn log_odds_range(&self, crew: &Crew) -> Result<(f64, f64), Stop> {
        let (mut lowest, mut highest) = (f64::INFINITY, f64::NEG_INFINITY);
        for block in &self.blocks {
            self.check_if_heavy(crew)?;
            for &value in block.values() {
                lowest = if value < lowest { value } else { lowest };
                highest = if value > highest { value } else { highest };
            }
        }
        Ok((self.narratives.scale.log_odds(lowest), self.narratives.scale.log_odds(highest)))
    }
}

impl<'m> Population<'m> for Agents<'m> {
    fn empty(model: &'m Model, mut rng: Rng, resources: &'m Resources) -> Self {
        let narratives = Narratives::new(model, Scale::RootOdds);
        let mut agents = Self {
            model,
            blocks: Vec::new(),
            doubt: 0.0,
            seeder: rng.seeder(),
            isa: resources.isa,
            is_heavy: model.n >= HEAVY,
            has_mixing_type: model
                .types
                .iter()
                .any(|it| matches!(it, Heuristic::MechanicalConformist { .. } | Heuristic::RationalConformist { .. })),
            rules: model.types.iter().map(|it| VectorRule::of(it, &narratives)).collect(),
            lead: Lead::default(),
            trails: Vec::new(),
            waiting: vec![0; model.types.len()],
            narratives,
            p: model.p,
            true_steps: [0.0; 2],
            largest_log_step: 0.0,
            plugin_log_step: 0.0,
            log_odds_bound: 0.0,
        };
        agents.set_precision(model.p);
        agents
    }

    /// Fills each type's earliest blocks first, so that a shrinking type's last blocks drain away.
    fn admit(&mut self, newcomers: &[u64], belief: Belief, crew: &Crew) -> Result<(), Stop> {
        let (value, (_, doubt)) = (self.narratives.scale.value(belief), belief.chances());
        self.log_odds_bound = self.log_odds_bound.max(belief.log_odds().abs());
        self.doubt += as_real(newcomers.iter().sum()) * doubt;
        self.waiting.copy_from_slice(newcomers);
        let mut index = 0;
        loop {
            if index == self.blocks.len() {
                let Some(kind) = self.waiting.iter().position(|&count| count > 0) else { break };
                let memory_columns = Self::memory_at_birth(self.model, kind).len();
                self.blocks.try_reserve(1)?;
                self.blocks.push(Block::new(kind, self.rules[kind], self.p, memory_columns, &mut self.seeder));
            }
            let block = &mut self.blocks[index];
            let admitted = self.waiting[block.kind].min((CAPACITY - block.len()) as u64);
            block.admit(admitted as usize, value, Self::memory_at_birth(self.model, block.kind))?;
            self.waiting[block.kind] -= admitted;
            self.check_if_heavy(crew)?;
            index += 1;
        }
        self.blocks.retain(|block| block.len() > 0);
        Ok(())
    }

    #[inline]
    fn foresee(&mut self, coming: &[Scene], ends_in_turnover: bool) -> usize {
        if self.is_heavy && !self.has_mixing_type { self.plan_lead(coming, ends_in_turnover) } else { usize::MAX }
    }

    #[inline(always)]
    fn update(&mut self, period: &Period, crew: &Crew) -> Result<(), Stop> {
        self.follow_precision(period.p);
        self.make_room(crew)?;
        let (isa, centre) = (self.isa, self.narratives.centre(period.anchor));
        if period.is_recorded || self.narratives.scale == Scale::LogOdds {
            self.update_one_by_one(period, centre, true, crew)?;
            if self.narratives.scale == Scale::RootOdds {
                self.doubt = self.sum_over_blocks(crew, |blocks| isa.run(Sum { blocks, period }))?;
            }
            return Ok(());
        }
        if self.has_mixing_type {
            self.update_one_by_one(period, centre, false, crew)?;
        }
        let turn =
            &Turn::new(period.state_is_a, &self.true_steps, centre, period.has_turnover.then_some(period.target));
        if self.is_heavy {
            self.doubt = self.in_parts(crew, |blocks, trail, lead| lead.update(blocks, trail, turn, isa))?;
            self.lead.followed += 1;
        } else {
            self.doubt = isa.run(Update { blocks: &mut self.blocks, turn, doubts: &mut { NO_DOUBTS } });
        }
        Ok(())
    }

    fn cull(&mut self, period: &Period, survivors: &mut [u64], crew: &Crew) -> Result<(), Stop> {
        let (isa, scale) = (self.isa, self.narratives.scale);
        let errors = self.blocks.iter().fold(ErrorSums::NONE, |sums, block| sums.merged(block.errors));
        let spread = errors.spread(as_real(self.model.n)).filter(|_| scale == Scale::RootOdds);
        if spread.is_none() {
            let rule = ExitRule::new(self, period.target, crew)?;
            crew.each(&mut self.blocks, self.is_heavy, |block| {
                block.cull_carefully(scale, &rule);
                Ok(())
            })?;
        }
        let spread = spread.as_ref();
        self.doubt = self.sum_over_blocks(crew, |blocks| isa.run(Cull { blocks, period, spread }))?;
        survivors.fill(0);
        for block in &self.blocks {
            survivors[block.kind] += block.len() as u64;
        }
        Ok(())
    }

    #[inline(always)]
    fn close(&mut self, period: &mut Period, crew: &Crew) -> Result<(), Stop> {
        let b = self.doubt * (1.0 / as_real(self.model.n));
        if self.narratives.scale == Scale::RootOdds && (LEAST_B..1.0 - LEAST_A).contains(&b) {
            period.anchor = Belief::Near { a: 1.0 - b, b };
        } else {
            period.anchor = self.anchor_near_certainty(b, crew)?;
        }
        Ok(())
    }

    fn tally(&self, kind: usize) -> Tally {
        let mut tally = Tally::default();
        self.blocks.iter().filter(|block| block.kind == kind).for_each(|block| tally.add(block.tally));
        tally
    }

    fn parts_of(&self, kind: usize) -> Vec<usize> {
        (0..self.blocks.len()).filter(|&index| self.blocks[index].kind == kind).collect()
    }

    fn show(&mut self, part: usize, period: &Period, question: &mut Question, _: &Crew) -> Result<(), Stop> {
        self.follow_precision(period.p);
        let block = &mut self.blocks[part];
        block.list_signals(self.isa, period);
        question.crowd.push(block.values(), &block.saw_a, self.narratives.scale, period.anchor, period.p);
        for (gathered, column) in question.memory.iter_mut().zip(&block.memory) {
            gathered.extend_from_slice(column);
        }
        if let Heuristic::Plugin { random: true, .. } = self.model.types[block.kind] {
            question.uniform.extend((0..block.len()).map(|_| block.plugin_rng.uniform()));
        }
        Ok(())
    }

    fn hear(&mut self, part: usize, reply: &Reply, crew: &Crew) -> Result<(), Stop> {
        self.make_room_for(reply, crew)?;
        let (block, narratives, range) = (&mut self.blocks[part], &self.narratives, reply.range.clone());
        let scale = narratives.scale;
        for (column, answered) in block.memory.iter_mut().zip(&reply.answers.memory) {
            column.copy_from_slice(&answered[range.clone()]);
        }
        match &reply.answers.answer {
            Answer::Amplify(amplify) => {
                let amplify = &amplify[range];
                block.step_each(|i, value, saw_a| scale.apply(value, narratives.step(amplify[i], saw_a)));
                block.tally.amplified = Some(amplify.iter().map(|&it| u16::from(it)).sum::<u16>().into());
            }
            Answer::Precision(rho) => {
                block.step_each(|i, value, saw_a| scale.apply(value, scale.step(rho[range.start + i], saw_a)));
            }
            Answer::Belief(belief) => {
                block.step_each(|i, _, _| scale.value(Belief::from_chance(inside(belief[range.start + i]))));
            }
        }
        Ok(())
    }
}

/// A plugin's 0 or 1 is read as the nearest number inside, so that no belief sticks.
fn inside(chance: f64) -> f64 {
    chance.clamp(0.0_f64.next_up(), 1.0_f64.next_down())
}

#[cfg(test)]
mod tests;
