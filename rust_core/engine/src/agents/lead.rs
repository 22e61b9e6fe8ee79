//! Several periods a pass, for populations too large for the cache. Where the coming states are
//! known, a block that ignores the anchor takes them all while it is at hand, and leads the others.
//!
//! Doubts are summed in the order of the blocks, so only those at the front of a part may lead. No
//! bit of the result then depends on whether they do.

use std::slice::from_mut;

use super::block::Block;
use super::kernels::{NO_DOUBTS, Turn, Update, VectorRule};
use super::{Agents, LEAST_A, LEAST_B};
use crate::binomial::as_real;
use crate::law::Scene;
use crate::simd::{Isa, Reals};

/// The usual time between turnovers, each of which ends a lead anyway.
const LONGEST: usize = 10;

/// The periods that some blocks take in one pass.
#[derive(Default)]
pub struct Lead {
    turns: Vec<Turn>,
    /// How many of them the other blocks have taken. With all of them, the lead is over.
    pub followed: usize,
}

/// The doubts of one part's leaders, in each period of a lead.
pub type Trail = [Reals; LONGEST];
pub const NO_TRAIL: Trail = [NO_DOUBTS; LONGEST];

impl Lead {
    /// [`Update`] for one part, whose leaders move only in the first period of a lead.
    pub fn update(&self, blocks: &mut [Block], trail: &mut Trail, turn: &Turn, isa: Isa) -> f64 {
        if self.followed >= self.turns.len() {
            return isa.run(Update { blocks, turn, doubts: &mut { NO_DOUBTS } });
        }
        let may_lead = |block: &&Block| matches!(block.rule, VectorRule::Standard | VectorRule::Unanchored(_));
        let (leaders, followers) = blocks.split_at_mut(blocks.iter().take_while(may_lead).count());
        if self.followed == 0 {
            *trail = NO_TRAIL;
            for block in leaders {
                for (turn, doubts) in self.turns.iter().zip(&mut *trail) {
                    isa.run(Update { blocks: from_mut(block), turn, doubts });
                }
            }
        }
        isa.run(Update { blocks: followers, turn, doubts: &mut trail[self.followed] })
    }
}

impl Agents<'_> {
    /// Plans a lead over the first of these periods, and returns their number.
    ///
    /// Until it ends the blocks stand in different periods, so nothing may need to read them all.
    pub(super) fn plan_lead(&mut self, coming: &[Scene], ends_in_turnover: bool) -> usize {
        let most = coming.iter().take(LONGEST).take_while(|scene| scene.outlook.p == self.p).count();
        let periods = most.min(self.periods_in_range()).min(self.periods_clear_of_certainty());
        let turns = coming[..periods].iter().zip(1..).map(|(scene, count)| {
            let target = (ends_in_turnover && count == coming.len()).then_some(scene.outlook.target);
            // The centre is not known yet, and no leader reads it.
            Turn::new(scene.state_is_a, &self.true_steps, f64::NAN, target)
        });
        self.lead = Lead { turns: turns.collect(), followed: 0 };
        periods
    }

    /// For how many periods each but the last is sure to close without [`Self::anchor_near_certainty`].
    fn periods_clear_of_certainty(&self) -> usize {
        let b = self.doubt / as_real(self.model.n);
        // In a period, the log of a chance falls by at most the largest step. Halving the chance allows for rounding.
        let room = libm::log(0.5 * ((1.0 - b) / LEAST_A).min(b / LEAST_B));
        (1.0 + room / self.largest_log_step) as usize
    }
}
