//! The hot loop: step every agent, and sum the new beliefs on the way.
//!
//! Values are root odds r, so an agent's chance of B, its *doubt*, is 1 / (1 + r²).

use super::dice::{Dice, VECTORS_PER_DEAL};
use crate::narrative::Rule;
use crate::simd::{Reals, Simd, prefetch};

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
pub trait Move<S: Simd>: Copy {
    const USES_SIGNALS: bool = true;
    fn apply(self, v: S, roots: S::Real, matches: S::Word) -> S::Real;
}

/// For a block that has moved already, and needs only summing.
#[derive(Clone, Copy)]
pub struct Stay;

impl<S: Simd> Move<S> for Stay {
    const USES_SIGNALS: bool = false;

    #[inline(always)]
    fn apply(self, _: S, roots: S::Real, _: S::Word) -> S::Real {
        roots
    }
}

#[derive(Clone, Copy)]
pub struct FixedStep<S: Simd>(pub S::Real);

impl<S: Simd> Move<S> for FixedStep<S> {
    #[inline(always)]
    fn apply(self, v: S, roots: S::Real, matches: S::Word) -> S::Real {
        v.mul(roots, v.pick(self.0, matches))
    }
}

#[derive(Clone, Copy)]
pub struct ChosenStep<S: Simd> {
    cut: S::Real,
    below: S::Real,
    above: S::Real,
}

impl<S: Simd> ChosenStep<S> {
    #[inline(always)]
    pub fn unmoved(v: S, rule: &Rule) -> Self {
        Self { cut: v.pair(&rule.cut), below: v.pair(&rule.below), above: v.pair(&rule.above) }
    }

    /// With the cuts moved to this period's centre.
    #[inline(always)]
    pub fn new(v: S, rule: &Rule, centre: f64) -> Self {
        Self { cut: v.mul(v.pair(&rule.cut), v.splat(centre)), ..Self::unmoved(v, rule) }
    }
}

impl<S: Simd> Move<S> for ChosenStep<S> {
    #[inline(always)]
    fn apply(self, v: S, roots: S::Real, matches: S::Word) -> S::Real {
        let is_above = v.at_least(roots, v.pick(self.cut, matches));
        v.mul(roots, v.select(is_above, v.pick(self.above, matches), v.pick(self.below, matches)))
    }
}

type Fraction<S> = (<S as Simd>::Real, <S as Simd>::Real);

/// A running sum of doubts. Each deal's fraction is divided one deal late: by then it is ready, and
/// nothing waits for it.
pub struct Doubts<S: Simd> {
    sum: S::Real,
    pending: Fraction<S>,
}

impl<S: Simd> Doubts<S> {
    #[inline(always)]
    pub fn new(v: S) -> Self {
        Self { sum: v.splat(0.0), pending: (v.splat(0.0), v.splat(1.0)) }
    }

    #[inline(always)]
    pub fn total(mut self, v: S) -> f64 {
        self.push(v, self.pending);
        sum_lanes(v.store(self.sum))
    }

    #[inline(always)]
    fn push(&mut self, v: S, fraction: Fraction<S>) {
        self.sum = v.add(self.sum, v.div(self.pending.0, self.pending.1));
        self.pending = fraction;
    }

    /// If the pending fraction overflowed, sums its deal again with a cap on the odds.
    #[inline(always)]
    fn mend(&mut self, v: S, deal: &mut [Reals], dice: &mut Dice) {
        if v.bits(v.at_least(self.pending.1, v.splat(LARGEST_DENOMINATOR))) != 0 {
            self.pending = update_deal::<S, Stay, true>(v, deal, dice, Stay);
        }
    }

    /// Moves the agents and adds their doubts. Padding is infinite, and adds nothing.
    #[inline(always)]
    pub fn update<M: Move<S>>(&mut self, v: S, vectors: &mut [Reals], dice: &mut Dice, how: M) {
        let Some(before_last) = vectors.len().checked_sub(1) else { return };
        let ahead = prefetch_distance(vectors);
        let (whole_deals, last_deal) = vectors.split_at_mut(before_last - before_last % VECTORS_PER_DEAL);
        let whole_deals = whole_deals.as_chunks_mut::<VECTORS_PER_DEAL>().0;
        for index in 0..whole_deals.len() {
            let deal = &mut whole_deals[index];
            // Every other line, because the hardware fetches lines in pairs.
            for pair in 0..VECTORS_PER_DEAL / 2 {
                prefetch(deal.as_ptr().wrapping_add(ahead + 2 * pair));
            }
            let fraction = update_deal::<S, M, false>(v, deal, dice, how);
            if let Some(previous) = index.checked_sub(1) {
                self.mend(v, &mut whole_deals[previous], dice);
            }
            self.push(v, fraction);
        }
        let fraction = update_deal::<S, M, true>(v, last_deal, dice, how);
        if let Some(previous) = whole_deals.last_mut() {
            self.mend(v, previous, dice);
        }
        self.push(v, fraction);
    }
}

/// The doubts are added as one fraction, so that a whole deal costs a single division.
#[inline(always)]
fn update_deal<S: Simd, M: Move<S>, const CAPPED: bool>(
    v: S,
    vectors: &mut [Reals],
    dice: &mut Dice,
    how: M,
) -> Fraction<S> {
    let mut matches = if M::USES_SIGNALS { dice.deal(v) } else { v.splat_word(0) };
    let one = v.splat(1.0);
    let (mut numerator, mut denominator) = (one, one);
    for (index, vector) in vectors.iter_mut().enumerate().take(VECTORS_PER_DEAL) {
        let roots = how.apply(v, v.load(vector), matches);
        if M::USES_SIGNALS {
            *vector = v.store(roots);
            matches = v.shift_right(matches, 1);
        }
        let per_doubt = if CAPPED { per_doubt(v, roots) } else { v.mul_add(roots, roots, one) };
        if index == 0 {
            denominator = per_doubt;
        } else {
            numerator = v.mul_add(numerator, per_doubt, denominator);
            denominator = v.mul(denominator, per_doubt);
        }
    }
    (numerator, denominator)
}

/// The reciprocal of the doubt, capped.
#[inline(always)]
pub fn per_doubt<S: Simd>(v: S, roots: S::Real) -> S::Real {
    v.min(v.mul_add(roots, roots, v.splat(1.0)), v.splat(ODDS_CAP))
}

#[inline(always)]
pub fn sum_lanes(Reals(x): Reals) -> f64 {
    ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
}
