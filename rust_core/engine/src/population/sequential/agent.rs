//! One agent of the authors' program.

use super::midpoint::{Chances, midpoint};
use crate::model::belief::{Belief, TIE, is_in_range};
use crate::model::scale::Scale;

/// Within these log-odds, no step can overflow the odds, or a product of two.
pub const MODERATE: f64 = 200.0;

#[derive(Clone, Copy, Debug)]
pub struct Agent {
    pub log_odds: f64,
    /// Follows the log-odds by products, which spares an exponential in every period.
    pub root_odds: f64,
}

impl Agent {
    #[cold]
    pub fn new(log_odds: f64) -> Self {
        Self { log_odds, root_odds: Scale::RootOdds.value_of_log_odds(log_odds) }
    }

    /// The agents that signals b and a make of a belief of ½.
    pub fn steps(rho: f64) -> [Self; 2] {
        [false, true].map(|saw_a| Self {
            log_odds: Scale::LogOdds.step(rho, saw_a),
            root_odds: Scale::RootOdds.step(rho, saw_a),
        })
    }

    #[inline]
    pub fn is_moderate(self) -> bool {
        self.log_odds.abs() < MODERATE
    }

    #[inline]
    pub fn belief(self) -> Belief {
        Belief::from_carried_root_odds(self.root_odds, || self.log_odds)
    }

    #[inline(always)]
    pub fn moderate_chances(self) -> Chances {
        Belief::from_moderate_root_odds(self.root_odds).chances().into()
    }

    #[inline]
    pub fn moved(self, step: Self) -> Self {
        let moved = self.moved_moderately(step);
        if is_in_range(moved.root_odds) { moved } else { Self::new(moved.log_odds) }
    }

    /// A tie is reset, so that rounding cannot build up.
    #[inline(always)]
    pub fn moved_moderately(self, step: Self) -> Self {
        let (log_odds, root_odds) = (self.log_odds + step.log_odds, self.root_odds * step.root_odds);
        let is_tie = log_odds.abs() <= TIE;
        Self { log_odds: if is_tie { 0.0 } else { log_odds }, root_odds: if is_tie { 1.0 } else { root_odds } }
    }

    /// Midway between a moderate agent's two posteriors.
    #[inline(always)]
    pub fn midpoint(self, [mild, strong]: [Self; 2]) -> Chances {
        midpoint(self.root_odds * mild.root_odds, self.root_odds * strong.root_odds)
    }
}
