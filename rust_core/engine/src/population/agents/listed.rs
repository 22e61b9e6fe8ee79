//! The built-in updates from listed signals, eight agents at a time, with the bits of [`super::scalar`]. For root odds.

use super::beliefs::chances;
use super::block::Block;
use super::kernels::ZEROS;
use super::update::sum_lanes;
use crate::model::belief::{Belief, BeliefSum};
use crate::model::narrative::Threshold;
use crate::plugins::evaluation::signals_of;
use crate::support::simd::{Kernel, LANES, Reals, Simd};

/// Returns how many took the strong narrative.
pub struct FollowThreshold<'a>(pub &'a mut Block, pub &'a Threshold);

impl Kernel for FollowThreshold<'_> {
    type Output = u64;

    #[inline(always)]
    fn run<S: Simd>(self, v: S) -> u64 {
        let ((vectors, saw_a), rule, mut amplified) = (self.0.vectors_and_signals(), self.1, v.splat(0.0));
        let (cut, below, above) = (v.pair(&rule.cut), v.pair(&rule.below), v.pair(&rule.above));
        let if_above = v.pair(&rule.amplifies_above.map(f64::from));
        for (vector, saw_a) in vectors.iter_mut().zip(saw_a) {
            let (roots, signals) = (v.load(vector), signals_of(v, saw_a));
            let (is_above, if_above) = (v.at_least(roots, v.pick(cut, signals)), v.pick(if_above, signals));
            *vector = v.store(v.mul(roots, v.select(is_above, v.pick(above, signals), v.pick(below, signals))));
            let amplifies = v.select(is_above, if_above, v.sub(v.splat(1.0), if_above));
            amplified = v.add(amplified, v.keep(v.less(roots, v.splat(f64::INFINITY)), amplifies));
        }
        sum_lanes(v.store(amplified)) as u64
    }
}

/// Bayes' step, and then weight·posterior + (1 − weight)·mean.
pub struct Conform<'a> {
    pub block: &'a mut Block,
    pub steps: [f64; 2],
    pub weight: f64,
    pub mean: (f64, f64),
}

impl Kernel for Conform<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, v: S) {
        let Self { block, steps, weight, mean: (mean_a, mean_b) } = self;
        let (vectors, saw_a) = block.vectors_and_signals();
        for (vector, saw_a) in vectors.iter_mut().zip(saw_a) {
            let roots = v.mul(v.load(vector), v.pick(v.pair(&steps), signals_of(v, saw_a)));
            if let Some((a, b)) = chances(v, roots) {
                let a = v.add(v.mul(v.splat(weight), a), v.splat((1.0 - weight) * mean_a));
                let b = v.add(v.mul(v.splat(weight), b), v.splat((1.0 - weight) * mean_b));
                if v.all_within(v.min(a, b), 1e-169, 1.0) {
                    let mixed = v.sqrt(v.div(v.div(a, v.add(a, b)), v.div(b, v.add(a, b))));
                    *vector = v.store(v.select(v.less(roots, v.splat(f64::INFINITY)), mixed, roots));
                    continue;
                }
            }
            *vector = conform_singly(v.store(roots), weight, Belief::Chances { a: mean_a, b: mean_b });
        }
    }
}

#[cold]
fn conform_singly(Reals(roots): Reals, weight: f64, mean: Belief) -> Reals {
    Reals(roots.map(|it| if it.is_finite() { Belief::from_root_odds(it).mix(weight, mean).root_odds() } else { it }))
}

/// Adds everyone's belief after one signal to a sum, in their order.
pub struct AddPosteriors<'a> {
    pub block: &'a Block,
    pub rule: &'a Threshold,
    pub saw_a: bool,
    pub weight: f64,
    pub sum: &'a mut BeliefSum,
}

impl Kernel for AddPosteriors<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, v: S) {
        let Self { block, rule, saw_a, weight, sum: total } = self;
        let (signal, mut sum) = (usize::from(saw_a), *total);
        // Each vector is added one turn late, so that the sum never waits for a division.
        let mut pending = [ZEROS; 2];
        for (index, vector) in block.vectors().iter().enumerate() {
            let (roots, agents) = (v.load(vector), LANES.min(block.len() - index * LANES));
            let is_above = v.at_least(roots, v.splat(rule.cut[signal]));
            let roots = v.mul(roots, v.select(is_above, v.splat(rule.above[signal]), v.splat(rule.below[signal])));
            let found = chances(v, roots);
            sum.add_chances(&pending[0].0, &pending[1].0);
            if let Some((a, b)) = found {
                // Padding adds 0, which changes nothing.
                let weights = v.keep(v.less(roots, v.splat(f64::INFINITY)), v.splat(weight));
                pending = [v.store(v.mul(weights, a)), v.store(v.mul(weights, b))];
            } else {
                (sum, pending) = (added_singly(sum, &v.store(roots).0[..agents], weight), [ZEROS; 2]);
            }
        }
        sum.add_chances(&pending[0].0, &pending[1].0);
        *total = sum;
    }
}

#[cold]
fn added_singly(mut sum: BeliefSum, roots: &[f64], weight: f64) -> BeliefSum {
    roots.iter().for_each(|&it| sum.add(Belief::from_root_odds(it), weight));
    sum
}
