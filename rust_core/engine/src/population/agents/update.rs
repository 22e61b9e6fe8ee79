//! The hot loop: step every agent, and sum the new beliefs on the way.
//!
//! Values are root odds r, so P(B) = 1 / (1 + r²).

use super::block_rng::{SignalBits, VECTORS_PER_GROUP, matches_of};
use crate::model::narrative::Threshold;
use crate::support::simd::{Reals, Simd, prefetch};

/// Where odds could overflow they are read as at most 2¹²⁰, so that eight can be multiplied.
const ODDS_CAP: f64 = (1_u128 << 120) as f64;
const LARGEST_DENOMINATOR: f64 = 1e300;

/// How many vectors ahead to prefetch. Large populations come from memory, and the hardware alone
/// fetches them too late. Past the end of a small block there is only other people's data.
#[inline(always)]
pub fn prefetch_distance(vectors: &[Reals]) -> usize {
    if vectors.len() > 128 { 32 } else { 0 }
}

/// How a block moves. Its pairs are indexed by whether the signal matches the state.
pub trait Move<S: Simd> {
    const USES_SIGNALS: bool = true;
    /// `index` is the vector's place in its group.
    fn apply(&mut self, v: S, roots: S::Real, matches: S::Word, index: usize) -> S::Real;

    #[inline(always)]
    fn end_group(&mut self, _: S, _: &SignalBits) {}
}

/// For a block that has moved already, and needs only summing.
pub struct Stay;

impl<S: Simd> Move<S> for Stay {
    const USES_SIGNALS: bool = false;

    #[inline(always)]
    fn apply(&mut self, _: S, roots: S::Real, _: S::Word, _: usize) -> S::Real {
        roots
    }
}

pub struct FixedStep<S: Simd>(pub S::Real);

impl<S: Simd> Move<S> for FixedStep<S> {
    #[inline(always)]
    fn apply(&mut self, v: S, roots: S::Real, matches: S::Word, _: usize) -> S::Real {
        v.mul(roots, v.pick(self.0, matches))
    }
}

pub struct ChosenStep<S: Simd> {
    cut: S::Real,
    below: S::Real,
    above: S::Real,
}

impl<S: Simd> ChosenStep<S> {
    #[inline(always)]
    pub fn unmoved(v: S, rule: &Threshold) -> Self {
        Self { cut: v.pair(&rule.cut), below: v.pair(&rule.below), above: v.pair(&rule.above) }
    }

    /// With the cuts moved to this period's centre.
    #[inline(always)]
    pub fn new(v: S, rule: &Threshold, centre: f64) -> Self {
        Self { cut: v.mul(v.pair(&rule.cut), v.splat(centre)), ..Self::unmoved(v, rule) }
    }

    /// The new root odds, and who was above the cut.
    #[inline(always)]
    pub fn moved(&self, v: S, roots: S::Real, matches: S::Word) -> (S::Real, S::Mask) {
        let is_above = v.at_least(roots, v.pick(self.cut, matches));
        (v.mul(roots, v.select(is_above, v.pick(self.above, matches), v.pick(self.below, matches))), is_above)
    }
}

impl<S: Simd> Move<S> for ChosenStep<S> {
    #[inline(always)]
    fn apply(&mut self, v: S, roots: S::Real, matches: S::Word, _: usize) -> S::Real {
        self.moved(v, roots, matches).0
    }
}

/// Σ P(B) over a group in each lane, with one division: n/d + 1/x = (n·x + d) / (d·x).
#[derive(Clone, Copy)]
struct Fraction<S: Simd> {
    numerator: S::Real,
    denominator: S::Real,
}

impl<S: Simd> Fraction<S> {
    /// Moves the agents of one group, and sums them.
    #[inline(always)]
    fn after<M: Move<S>>(v: S, vectors: &mut [Reals], how: &mut M, signals: &SignalBits, is_capped: bool) -> Self {
        let (one, mut matches) = (v.splat(1.0), matches_of(v, signals));
        let (mut numerator, mut denominator) = (one, one);
        for index in 0..VECTORS_PER_GROUP {
            let Some(vector) = vectors.get_mut(index) else { break };
            let roots = how.apply(v, v.load(vector), matches, index);
            if M::USES_SIGNALS {
                (*vector, matches) = (v.store(roots), v.shift_right(matches, 1));
            }
            let reciprocal_b = if is_capped { reciprocal_b(v, roots) } else { v.mul_add(roots, roots, one) };
            if index == 0 {
                denominator = reciprocal_b;
            } else {
                numerator = v.settle(v.mul_add(numerator, reciprocal_b, denominator));
                denominator = v.settle(v.mul(denominator, reciprocal_b));
            }
        }
        how.end_group(v, signals);
        Self { numerator, denominator }
    }
}

/// A running sum of P(B). Each group's fraction is divided one group late: by then it is ready, and
/// nothing waits for it.
pub struct SumOfB<S: Simd> {
    sum: S::Real,
    pending: Fraction<S>,
}

impl<S: Simd> SumOfB<S> {
    #[inline(always)]
    pub fn new(v: S, so_far: &Reals) -> Self {
        Self { sum: v.load(so_far), pending: Fraction { numerator: v.splat(0.0), denominator: v.splat(1.0) } }
    }

    #[inline(always)]
    pub fn by_lane(mut self, v: S) -> Reals {
        self.push(v, self.pending);
        v.store(self.sum)
    }

    #[inline(always)]
    fn push(&mut self, v: S, fraction: Fraction<S>) {
        self.sum = v.add(self.sum, v.div(self.pending.numerator, self.pending.denominator));
        self.pending = fraction;
    }

    /// Moves the agents and adds their P(B). The last group holds the padding, which is infinite and,
    /// once capped, adds nothing.
    #[inline(always)]
    pub fn update<M: Move<S>>(&mut self, v: S, vectors: &mut [Reals], signals: &[SignalBits], how: &mut M) {
        let ahead = prefetch_distance(vectors);
        let (mut rest, mut signals) = (vectors, signals.iter());
        let mut next_group = || if M::USES_SIGNALS { signals.next().expect("each group has signals") } else { &[0; 8] };
        while rest.len() > VECTORS_PER_GROUP {
            let vectors;
            (vectors, rest) = rest.split_at_mut(VECTORS_PER_GROUP);
            if ahead > 0 {
                // Every other line, because the hardware fetches lines in pairs.
                for pair in 0..VECTORS_PER_GROUP / 2 {
                    prefetch(vectors.as_ptr().wrapping_add(ahead + 2 * pair));
                }
            }
            self.push(v, Fraction::after(v, vectors, how, next_group(), false));
            if v.bits(v.at_least(self.pending.denominator, v.splat(LARGEST_DENOMINATOR))) != 0 {
                // The fraction overflowed, so sum the group again with a cap on the odds.
                cold_path();
                self.pending = Fraction::after(v, vectors, &mut Stay, &[0; 8], true);
            }
        }
        if !rest.is_empty() {
            self.push(v, Fraction::after(v, rest, how, next_group(), true));
        }
    }
}

/// Tells the compiler that the branch which calls it is rare.
#[cold]
fn cold_path() {}

/// 1 / P(B) = 1 + r², capped.
#[inline(always)]
pub fn reciprocal_b<S: Simd>(v: S, roots: S::Real) -> S::Real {
    v.min(v.mul_add(roots, roots, v.splat(1.0)), v.splat(ODDS_CAP))
}
