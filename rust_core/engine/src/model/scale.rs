//! The two ways to hold a belief in one number. Both rise with the belief.

use crate::model::belief::{Belief, TIE, is_tie};

pub const LARGEST_ODDS: f64 = 1e300;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    /// The square root of the odds. Bayes' rule is a product and the belief a quotient, with no
    /// exponential, and the root doubles the range to log-odds of ±1400.
    RootOdds,
    /// Slower to read, but it cannot overflow.
    LogOdds,
}

impl Scale {
    #[inline]
    pub fn belief(self, value: f64) -> Belief {
        match self {
            Self::RootOdds => Belief::from_root_odds(value),
            Self::LogOdds => Belief::from_log_odds(value),
        }
    }

    #[inline]
    pub fn value(self, belief: Belief) -> f64 {
        match self {
            Self::RootOdds => belief.root_odds(),
            Self::LogOdds => belief.log_odds(),
        }
    }

    /// The odds that a plugin is shown: exactly 1 at a tie, and capped so that products stay finite.
    #[inline]
    pub fn odds(self, value: f64) -> f64 {
        let odds = match self {
            Self::RootOdds if is_tie(value) => 1.0,
            Self::RootOdds => value * value,
            Self::LogOdds => libm::exp(self.log_odds(value)),
        };
        odds.min(LARGEST_ODDS)
    }

    /// The belief that a plugin is shown.
    #[inline]
    pub fn shown_belief(self, value: f64) -> f64 {
        let weight = 0.5 * self.odds(value);
        weight / (weight + 0.5)
    }

    /// Whether two values are the same belief, but for rounding.
    #[inline]
    pub fn are_tied(self, value: f64, other: f64) -> bool {
        (value - other).abs() <= if self == Self::RootOdds { TIE / 2.0 * value } else { TIE }
    }

    /// Exactly 0 at a tie.
    pub fn log_odds(self, value: f64) -> f64 {
        let log_odds = match self {
            Self::RootOdds => 2.0 * libm::log(value),
            Self::LogOdds => value,
        };
        if log_odds.abs() <= TIE { 0.0 } else { log_odds }
    }

    pub fn value_of_log_odds(self, log_odds: f64) -> f64 {
        match self {
            Self::RootOdds => libm::exp(log_odds / 2.0),
            Self::LogOdds => log_odds,
        }
    }

    /// Bayes' step under precision `rho`, after signal a or b.
    #[inline]
    pub fn step(self, rho: f64, saw_a: bool) -> f64 {
        let (a, b) = if saw_a { (rho, 1.0 - rho) } else { (1.0 - rho, rho) };
        match self {
            Self::RootOdds => a.sqrt() / b.sqrt(),
            Self::LogOdds => libm::log(a) - libm::log(b),
        }
    }

    /// The steps after b and after a.
    pub fn steps(self, rho: f64) -> [f64; 2] {
        [self.step(rho, false), self.step(rho, true)]
    }

    #[inline]
    pub fn apply(self, value: f64, step: f64) -> f64 {
        match self {
            Self::RootOdds => value * step,
            Self::LogOdds => value + step,
        }
    }
}
