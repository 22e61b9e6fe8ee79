//! Temporal blocking, for populations too large for the cache. Where the coming states are
//! known, a block that ignores the anchor takes a *tile* of periods while it is in the cache.
//!
//! P(B) is summed in the order of the blocks, so only those at the front of a chunk are tiled. No
//! bit of the result then depends on whether they are.

use std::slice::from_mut;

use super::block::Block;
use super::kernels::{Update, ZEROS};
use super::vector_rule::{KernelParams, VectorRule};
use super::{Agents, LEAST_A, LEAST_B};
use crate::model::law::DrawnState;
use crate::support::binomial::as_real;
use crate::support::simd::{Isa, Reals};

/// The usual time between turnovers, each of which ends a tile anyway.
const LONGEST: usize = 10;

/// The periods that some blocks take in one pass.
#[derive(Default)]
pub struct TimeTile {
    periods_params: Vec<KernelParams>,
    /// How many of them the other blocks have taken. With all of them, the tile is over.
    pub done: usize,
}

/// The sum of P(B) over one chunk's tiled blocks, in each period of a tile.
pub type PartialSums = [Reals; LONGEST];
pub const NO_SUMS: PartialSums = [ZEROS; LONGEST];

impl TimeTile {
    /// [`Update`] for one chunk, whose tiled blocks move only in the first period of a tile.
    pub fn update(&self, blocks: &mut [Block], sums: &mut PartialSums, params: &KernelParams, isa: Isa) -> f64 {
        if self.done >= self.periods_params.len() {
            return isa.run(Update { blocks, params, sum: &mut { ZEROS } });
        }
        let may_be_tiled = |block: &&Block| {
            matches!(block.rule, VectorRule::Standard | VectorRule::OwnPrecision(_) | VectorRule::Unanchored(_))
        };
        let (tiled, others) = blocks.split_at_mut(blocks.iter().take_while(may_be_tiled).count());
        if self.done == 0 {
            *sums = NO_SUMS;
            for block in tiled {
                for (params, sum) in self.periods_params.iter().zip(&mut *sums) {
                    isa.run(Update { blocks: from_mut(block), params, sum });
                }
            }
        }
        isa.run(Update { blocks: others, params, sum: &mut sums[self.done] })
    }
}

impl Agents<'_> {
    /// Plans a tile over the first of these periods, and returns their number.
    ///
    /// Until it ends the blocks stand in different periods, so nothing may need to read them all.
    pub(super) fn plan_tile(&mut self, coming: &[DrawnState], ends_in_turnover: bool) -> usize {
        let most = coming.iter().take(LONGEST).take_while(|drawn| drawn.law_output.p == self.p).count();
        let periods = most.min(self.periods_in_range()).min(self.periods_clear_of_certainty());
        let periods_params = coming[..periods].iter().zip(1..).map(|(drawn, count)| {
            let target = self.measured_target(
                ends_in_turnover && count == coming.len(),
                drawn.law_output.target,
                drawn.state_is_a,
            );
            // The centre is not known yet, and no tiled block reads it.
            KernelParams::new(drawn.state_is_a, &self.true_steps, f64::NAN, target)
        });
        self.tile = TimeTile { periods_params: periods_params.collect(), done: 0 };
        periods
    }

    /// For how many periods each but the last is sure to close without [`Self::anchor_near_certainty`].
    fn periods_clear_of_certainty(&self) -> usize {
        let b = self.sum_b / as_real(self.model.n);
        // In k periods, ln P falls by at most k·(largest step). Halving the chance allows for rounding.
        let room = libm::log(0.5 * ((1.0 - b) / LEAST_A).min(b / LEAST_B));
        (1.0 + room / self.largest_log_step) as usize
    }
}
