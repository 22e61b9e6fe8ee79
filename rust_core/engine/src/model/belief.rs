//! Beliefs and their means, accurate however close to certainty.

use std::hint::select_unpredictable;

use libm::{exp, log, log1p};

use crate::support::simd::Simd;
use crate::support::simd::sums::add_in_order;

/// Log-odds this close to a threshold are a tie. Rounding drifts far less.
pub const TIE: f64 = 1e-10;

/// Beyond these log-odds the smaller chance is too near underflow to be summed as it is.
const EXTREME: f64 = 460.0;
/// e^(EXTREME / 2), roughly.
pub const EXTREME_ROOT_ODDS: f64 = 7.7e99;

/// Whether root odds that are carried along by products are far enough from overflow to be trusted.
#[inline]
pub fn is_in_range(root_odds: f64) -> bool {
    (1e-99..=1e99).contains(&root_odds)
}

/// |log-odds| ≤ TIE, to first order, for root odds r: |r − 1| ≤ TIE / 2.
#[inline(always)]
pub fn is_tie(root_odds: f64) -> bool {
    (root_odds - 1.0).abs() <= TIE / 2.0
}

/// A plugin's 0 or 1 is read as the nearest number inside, so that no belief sticks.
#[inline]
pub fn inside(chance: f64) -> f64 {
    chance.clamp(0.0_f64.next_up(), 1.0_f64.next_down())
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Belief {
    /// Both chances are kept, because `1 - a` loses every digit of a small `b`.
    Chances {
        a: f64,
        b: f64,
    },
    Extreme {
        log_odds: f64,
    },
}

impl Belief {
    const HALF: Self = Self::Chances { a: 0.5, b: 0.5 };

    pub fn from_chance(a: f64) -> Self {
        if a < 1e-200 {
            return Self::Extreme { log_odds: log(a) };
        }
        Self::Chances { a, b: 1.0 - a }
    }

    #[inline]
    pub fn from_log_odds(log_odds: f64) -> Self {
        if log_odds.abs() > EXTREME {
            Self::Extreme { log_odds }
        } else if log_odds.abs() <= TIE {
            Self::HALF
        } else {
            Self::from_odds(exp(log_odds))
        }
    }

    #[inline(always)]
    pub fn from_root_odds(root: f64) -> Self {
        if !(1.0 / EXTREME_ROOT_ODDS..=EXTREME_ROOT_ODDS).contains(&root) {
            return Self::Extreme { log_odds: 2.0 * log(root) };
        }
        Self::from_moderate_root_odds(root)
    }

    /// For root odds that follow some exact `log_odds` by products, and may have overflowed.
    #[inline(always)]
    pub fn from_carried_root_odds(root: f64, log_odds: impl FnOnce() -> f64) -> Self {
        if is_in_range(root) { Self::from_moderate_root_odds(root) } else { Self::from_log_odds(log_odds()) }
    }

    #[inline(always)]
    pub fn from_moderate_root_odds(root: f64) -> Self {
        Self::from_odds(select_unpredictable(is_tie(root), 1.0, root * root))
    }

    #[inline]
    pub fn from_odds(odds: f64) -> Self {
        let b = 1.0 / (1.0 + odds);
        Self::Chances { a: odds * b, b }
    }

    /// The chances of A and of B.
    #[inline]
    pub fn chances(self) -> (f64, f64) {
        match self {
            Self::Chances { a, b } => (a, b),
            Self::Extreme { log_odds } if log_odds > 0.0 => (1.0, exp(-log_odds)),
            Self::Extreme { log_odds } => (exp(log_odds), 1.0),
        }
    }

    #[inline]
    pub fn chance(self) -> f64 {
        self.chances().0
    }

    pub fn log_odds(self) -> f64 {
        match self {
            Self::Chances { a, b } => log(a / b),
            Self::Extreme { log_odds } => log_odds,
        }
    }

    #[inline]
    pub fn root_odds(self) -> f64 {
        match self {
            Self::Chances { a, b } => (a / b).sqrt(),
            Self::Extreme { log_odds } => exp(log_odds / 2.0),
        }
    }

    /// target − μ = target·P(B) − (1 − target)·P(A), which cancels at neither end.
    #[inline]
    pub fn gap_to(self, target: f64) -> f64 {
        let (a, b) = self.chances();
        target * b - (1.0 - target) * a
    }

    /// weight·self + (1 − weight)·other.
    #[inline]
    pub fn mix(self, weight: f64, other: Self) -> Self {
        let mut sum = BeliefSum::default();
        sum.add(self, weight);
        sum.add(other, 1.0 - weight);
        sum.mean()
    }
}

/// A weighted sum of beliefs.
#[derive(Clone, Copy, Debug, Default)]
pub struct BeliefSum {
    a: ChanceSum,
    b: ChanceSum,
}

impl BeliefSum {
    #[inline(always)]
    pub fn add(&mut self, belief: Belief, weight: f64) {
        match belief {
            Belief::Chances { a, b } => {
                self.a.plain += weight * a;
                self.b.plain += weight * b;
            }
            Belief::Extreme { log_odds } => {
                let (sure, unlikely) = match log_odds > 0.0 {
                    true => (&mut self.a, &mut self.b),
                    false => (&mut self.b, &mut self.a),
                };
                sure.plain += weight;
                unlikely.add_tiny(weight, -log_odds.abs());
            }
        }
    }

    /// Adds chances that are weighted already.
    #[inline(always)]
    pub fn add_chances<S: Simd>(&mut self, v: S, of_a: &[f64], of_b: &[f64]) {
        [self.a.plain, self.b.plain] = add_in_order(v, [self.a.plain, self.b.plain], [of_a, of_b]);
    }

    /// The sums of the chances of A and of B, for adding those of beliefs that are not extreme.
    #[inline(always)]
    pub fn plain_mut(&mut self) -> [&mut f64; 2] {
        [&mut self.a.plain, &mut self.b.plain]
    }

    /// The least size of the log-odds among the extreme beliefs on one side, if there are any.
    #[inline(always)]
    pub fn least_sure(&self, is_for_a: bool) -> Option<f64> {
        let unlikely = if is_for_a { &self.b } else { &self.a };
        (unlikely.tiny != 0.0).then_some(-unlikely.tiny_log_unit)
    }

    /// Adds extreme beliefs on one side, given their doubts in units of the least sure one's.
    #[inline(always)]
    pub fn add_extremes(&mut self, is_for_a: bool, doubts: &[f64]) {
        let (sure, unlikely) = if is_for_a { (&mut self.a, &mut self.b) } else { (&mut self.b, &mut self.a) };
        (sure.plain, unlikely.tiny) =
            doubts.iter().fold((sure.plain, unlikely.tiny), |sums, it| (sums.0 + 1.0, sums.1 + it));
    }

    #[inline]
    pub fn merged(mut self, other: &Self) -> Self {
        for (side, other) in [(&mut self.a, other.a), (&mut self.b, other.b)] {
            side.plain += other.plain;
            side.add_tiny(other.tiny, other.tiny_log_unit);
        }
        self
    }

    /// Two numbers in the ratio of the mean's chances of A and B, unless one is tiny.
    #[inline]
    pub fn unscaled(&self) -> Option<(f64, f64)> {
        (self.a.plain > 1e-80 && self.b.plain > 1e-80).then_some((self.a.plain, self.b.plain))
    }

    /// Otherwise those parts, below 1e-199 each, are lost in rounding.
    #[inline]
    pub fn needs_tiny_parts(&self) -> bool {
        self.a.plain.min(self.b.plain) <= 1e-170
    }

    #[inline]
    pub fn mean(&self) -> Belief {
        let (a, b) = (self.a.plain, self.b.plain);
        if !self.needs_tiny_parts() {
            return Belief::Chances { a: a / (a + b), b: b / (a + b) };
        }
        Belief::from_log_odds(self.a.log() - self.b.log())
    }
}

/// `plain + tiny · exp(tiny_log_unit)`.
#[derive(Clone, Copy, Debug, Default)]
struct ChanceSum {
    plain: f64,
    tiny: f64,
    tiny_log_unit: f64,
}

impl ChanceSum {
    #[inline]
    fn add_tiny(&mut self, amount: f64, log_unit: f64) {
        if amount == 0.0 {
            return;
        }
        if self.tiny == 0.0 {
            (self.tiny, self.tiny_log_unit) = (amount, log_unit);
        } else if log_unit > self.tiny_log_unit {
            self.tiny = amount + self.tiny * exp(self.tiny_log_unit - log_unit);
            self.tiny_log_unit = log_unit;
        } else {
            self.tiny += amount * exp(log_unit - self.tiny_log_unit);
        }
    }

    fn log(&self) -> f64 {
        let (plain, tiny) = (log(self.plain), log(self.tiny) + self.tiny_log_unit);
        plain.max(tiny) + log1p(exp(-(plain - tiny).abs()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean_log_odds(log_odds: &[f64]) -> f64 {
        let mut sum = BeliefSum::default();
        for &x in log_odds {
            sum.add(Belief::from_log_odds(x), 1.0);
        }
        sum.mean().log_odds()
    }

    #[test]
    fn the_mean_of_near_certain_beliefs_is_the_mean_of_their_doubts() {
        // Chances of B of d and d / 3 average 2d / 3. The pair at 459.5 straddles the two forms.
        for x in [50.0, 400.0, 459.5, 800.0, 1e6] {
            for sign in [1.0, -1.0] {
                let mean = mean_log_odds(&[sign * x, sign * (x + log(3.0))]);
                assert!((mean - sign * (x + log(1.5))).abs() < 1e-9, "{x}: {mean}");
            }
        }
    }

    #[test]
    fn opposite_certainties_average_to_a_half() {
        assert_eq!(mean_log_odds(&[5000.0, -900.0]), 0.0);
    }

    #[test]
    fn cancelled_evidence_reads_as_exactly_a_half() {
        assert_eq!(Belief::from_log_odds(3e-16).log_odds(), 0.0);
        assert_eq!(Belief::from_root_odds(1.0 - 2e-16).chance(), 0.5);
    }
}
