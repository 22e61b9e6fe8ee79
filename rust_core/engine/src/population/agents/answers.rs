//! Moves a block as a rule has answered.

use super::block::Block;
use crate::model::Answer;
use crate::model::belief::{Belief, inside};
use crate::model::narrative::Narratives;
use crate::model::scale::Scale;
use crate::plugins::evaluation::signals_of;
use crate::support::simd::{Kernel, Reals, Simd};

/// The block's signals are listed and, unless the answers are choices, its `extremes` are theirs.
pub struct Follow<'a> {
    pub block: &'a mut Block,
    pub answer: Answer,
    pub answers: &'a [f64],
    pub narratives: &'a Narratives,
}

impl Kernel for Follow<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, v: S) {
        let Self { block, answer, answers, narratives } = self;
        if answer == Answer::Choice && block.is_counted {
            block.counts.amplified = Some(answers[..block.len()].iter().filter(|&&it| it != 0.0).count() as u64);
        }
        if narratives.scale == Scale::LogOdds || (answer == Answer::Belief && block.extremes.0 < 1e-200) {
            return follow_singly(block, answer, answers, narratives);
        }
        let (zero, half, one) = (v.splat(0.0), v.splat(0.5), v.splat(1.0));
        let (vectors, saw_a, _) = block.vectors_signals_and_anchors();
        let (agents, infinity) = (vectors.iter_mut().zip(saw_a).zip(answers.as_chunks().0), v.splat(f64::INFINITY));
        match answer {
            Answer::Choice => {
                let (strong, mild) = (v.pair(&narratives.strong), v.pair(&narratives.mild));
                for ((vector, saw_a), &given) in agents {
                    let (is_strong, signals) = (v.at_least(v.load(&Reals(given)), half), signals_of(v, saw_a));
                    let steps = v.select(is_strong, v.pick(strong, signals), v.pick(mild, signals));
                    *vector = v.store(v.mul(v.load(vector), steps));
                }
            }
            Answer::Precision => {
                let (mut latest, mut after_b, mut after_a) = (v.splat(f64::NAN), zero, zero);
                for ((vector, saw_a), &given) in agents {
                    // Roots and quotients are slow, and many rules give everyone one precision.
                    if v.bits(v.equal(v.load(&Reals(given)), latest)) != 0xff {
                        latest = v.load(&Reals(given));
                        let (root, other) = (v.sqrt(latest), v.sqrt(v.sub(one, latest)));
                        (after_b, after_a) = (v.settle(v.div(other, root)), v.div(root, other));
                    }
                    let saw_b = v.equal(v.pick(v.pair(&[0.0, 1.0]), signals_of(v, saw_a)), zero);
                    *vector = v.store(v.mul(v.load(vector), v.select(saw_b, after_b, after_a)));
                }
            }
            Answer::Belief => {
                for ((vector, _), &given) in agents {
                    let (roots, chance) = (v.load(vector), v.min(v.load(&Reals(given)), v.splat(inside(1.0))));
                    *vector =
                        v.store(v.select(v.less(roots, infinity), v.sqrt(v.div(chance, v.sub(one, chance))), roots));
                }
            }
        }
    }
}

#[inline(never)]
fn follow_singly(block: &mut Block, answer: Answer, answers: &[f64], narratives: &Narratives) {
    let scale = narratives.scale;
    match answer {
        Answer::Choice => {
            block.step_each(|i, value, saw_a| scale.apply(value, narratives.step(answers[i] != 0.0, saw_a)))
        }
        Answer::Precision => block.step_each(|i, value, saw_a| scale.apply(value, scale.step(answers[i], saw_a))),
        Answer::Belief => block.step_each(|i, _, _| scale.value(Belief::from_chance(inside(answers[i])))),
    }
}
