//! The passes over blocks that are compiled for each instruction set.
//!
//! Each takes a slice of blocks, so that a small population pays for one dispatch and not five.

use super::block::Block;
use super::turnover::Spread;
use super::update::{ChosenStep, Doubts, FixedStep, Stay, sum_lanes};
use crate::model::{Heuristic, Model};
use crate::narrative::{Narratives, Rule};
use crate::population::Period;
use crate::simd::{Kernel, Simd};

/// How a type moves in vector code.
#[derive(Clone, Copy, Debug)]
pub enum VectorRule {
    /// Bayes' rule under the true precision.
    Standard,
    /// A rule for state B and one for A, with pairs indexed by whether the signal matches.
    Chosen { by_state: [Rule; 2], follows_anchor: bool },
    /// The type is moved by other code.
    None,
}

impl VectorRule {
    pub fn for_each_type(model: &Model, narratives: &Narratives) -> Vec<Self> {
        let rule_of = |heuristic: &Heuristic| match narratives.rule(heuristic, 1.0) {
            Some(rule) => Self::Chosen {
                by_state: [rule.with_signals_swapped(), rule],
                follows_anchor: heuristic.follows_anchor(),
            },
            None if *heuristic == Heuristic::Standard => Self::Standard,
            None => Self::None,
        };
        model.types.iter().map(rule_of).collect()
    }
}

/// Moves the blocks whose type has a rule, and returns the sum of everyone's doubts.
pub struct Update<'a> {
    pub blocks: &'a mut [Block],
    /// Empty if every block has moved already.
    pub rules: &'a [VectorRule],
    pub period: &'a Period,
    pub true_steps: [f64; 2],
    pub centre: f64,
}

impl Kernel for Update<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd>(self, v: S) -> f64 {
        let mut doubts = Doubts::new(v);
        let (state, p) = (usize::from(self.period.state_is_a), self.period.p);
        for block in self.blocks {
            match self.rules.get(block.kind).unwrap_or(&VectorRule::None) {
                VectorRule::Standard => {
                    let steps = [self.true_steps[1 - state], self.true_steps[state]];
                    block.update(v, p, FixedStep(v.pair(&steps)), &mut doubts);
                }
                VectorRule::Chosen { by_state, follows_anchor } => {
                    // A type that ignores the anchor need not wait for it.
                    let step = match follows_anchor {
                        true => ChosenStep::new(v, &by_state[state], self.centre),
                        false => ChosenStep::unmoved(v, &by_state[state]),
                    };
                    block.update(v, p, step, &mut doubts);
                }
                VectorRule::None => block.update(v, p, Stay, &mut doubts),
            }
            if self.period.has_turnover {
                block.measure_errors(v, self.period.target);
            }
        }
        doubts.total(v)
    }
}

/// Removes the leavers, unless that is done, and returns the sum of the survivors' doubts.
pub struct Cull<'a> {
    pub blocks: &'a mut [Block],
    pub period: &'a Period,
    pub spread: Option<&'a Spread>,
}

impl Kernel for Cull<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd>(self, v: S) -> f64 {
        let mut doubts = Doubts::new(v);
        for block in self.blocks {
            if let Some(spread) = self.spread {
                block.cull(v, self.period.target, spread);
            }
            block.update(v, self.period.p, Stay, &mut doubts);
        }
        doubts.total(v)
    }
}

/// Sums the beliefs themselves, for when they are too small to be had from the doubts.
pub struct SumBeliefs<'a>(pub &'a [Block]);

impl Kernel for SumBeliefs<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd>(self, v: S) -> f64 {
        let mut sum = v.splat(0.0);
        for block in self.0 {
            for vector in block.vectors() {
                let roots = v.load(vector);
                let is_padding = v.at_least(roots, v.splat(f64::INFINITY));
                let roots = v.select(is_padding, v.splat(0.0), v.min(roots, v.splat(1e100)));
                sum = v.add(sum, v.div(v.mul(roots, roots), v.mul_add(roots, roots, v.splat(1.0))));
            }
        }
        sum_lanes(v.store(sum))
    }
}
