//! The passes over blocks that are compiled for each instruction set.
//!
//! Each takes a slice of blocks, so that a small population pays for one dispatch and not five.

use super::block::Block;
use super::turnover::{ErrorRange, ExitTest, GivenChances};
use super::update::SumOfB;
use super::vector_rule::KernelParams;
use crate::support::simd::sums::sum_lanes;
use crate::support::simd::{Kernel, LANES, Reals, Simd};

pub const ZEROS: Reals = Reals([0.0; LANES]);

/// Moves the blocks whose type has a rule, adds everyone's P(B) to `sum`, and returns the total.
pub struct Update<'a> {
    pub blocks: &'a mut [Block],
    pub params: &'a KernelParams,
    pub sum: &'a mut Reals,
}

impl Kernel for Update<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd>(self, v: S) -> f64 {
        let mut sum = SumOfB::new(v, self.sum);
        for block in self.blocks {
            block.update(v, self.params, &mut sum);
            if let Some(target) = self.params.target {
                block.measure_errors(v, target);
            }
        }
        *self.sum = sum.by_lane(v);
        sum_lanes(*self.sum)
    }
}

/// Removes the leavers, unless that is done, and returns the sum of the survivors' P(B).
pub struct RemoveLeavers<'a> {
    pub blocks: &'a mut [Block],
    pub target: f64,
    pub error_range: Option<&'a ErrorRange>,
}

impl Kernel for RemoveLeavers<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd>(self, v: S) -> f64 {
        let mut sum = SumOfB::new(v, &ZEROS);
        for block in self.blocks {
            if let Some(error_range) = self.error_range {
                block.remove_leavers(v, ExitTest::new(v, self.target, error_range));
            }
            block.add_to_sum(v, &mut sum);
        }
        sum_lanes(sum.by_lane(v))
    }
}

/// Removes each agent of a block with its own chance.
pub struct RemoveByChance<'a>(pub &'a mut Block, pub &'a [f64]);

impl Kernel for RemoveByChance<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, v: S) {
        self.0.remove_leavers(v, GivenChances(self.1));
    }
}

/// Sums the beliefs themselves, for when they are too small to be had as 1 − P(B).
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
