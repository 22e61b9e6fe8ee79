//! Vectorised selection, for errors that are well apart. [`crate::population::selection`] handles the rest.

use super::block_rng::BlockRng;
use super::update::{prefetch_distance, reciprocal_b};
use crate::support::simd::sums::sum_lanes;
use crate::support::simd::{LANES, Reals, Simd, prefetch};

#[derive(Clone, Copy, Debug)]
pub struct ErrorSums {
    min: f64,
    max: f64,
    total: f64,
}

impl ErrorSums {
    pub const NONE: Self = Self { min: f64::INFINITY, max: 0.0, total: 0.0 };

    pub fn merged(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max), total: self.total + other.total }
    }

    /// None if rounding could move a chance of leaving by more than about 1e-9.
    pub fn error_range(self, n: f64, strength: f64) -> Option<ErrorRange> {
        let mean = self.total / n;
        let (reach_down, reach_up) = (mean - self.min, self.max - mean);
        // Each gap to the target is good to about 2e-16, and an error is its square.
        let is_clear = self.max > 1e-10 && reach_down.min(reach_up) > 1e-6 * mean.sqrt();
        // Reaches that are 1 / strength as long make the chance ½ + strength·(the paper's − ½).
        is_clear.then_some(ErrorRange { mean, reaches: [-reach_down, reach_up].map(|it| it / strength.max(1e-100)) })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct ErrorRange {
    mean: f64,
    /// From the mean to the smallest error, and to the largest.
    reaches: [f64; 2],
}

#[inline(always)]
pub fn measure_errors<S: Simd>(v: S, vectors: &[Reals], target: f64) -> ErrorSums {
    let Some((last, whole)) = vectors.split_last() else { return ErrorSums::NONE };
    // target − μ = P(B) + (target − 1)
    let offset = v.splat(target - 1.0);
    let (one, infinity) = (v.splat(1.0), v.splat(f64::INFINITY));

    let gap = v.add(v.div(one, reciprocal_b(v, v.load(last))), offset);
    let is_padding = v.at_least(v.load(last), infinity);
    let mut min = v.select(is_padding, infinity, v.mul(gap, gap));
    let mut max = v.select(is_padding, v.splat(0.0), min);
    let mut total = max;
    // Division is the bottleneck, so four vectors share one: 1/a = b·cd / (ab·cd), and so on.
    let (fours, rest) = whole.as_chunks::<4>();
    for [a, b, c, d] in fours {
        let (a, b) = (reciprocal_b(v, v.load(a)), reciprocal_b(v, v.load(b)));
        let (c, d) = (reciprocal_b(v, v.load(c)), reciprocal_b(v, v.load(d)));
        let (ab, cd) = (v.mul(a, b), v.mul(c, d));
        let per_all = v.div(one, v.mul(ab, cd));
        for (per_pair, first, second) in [(v.mul(per_all, cd), a, b), (v.mul(per_all, ab), c, d)] {
            let (first, second) = (v.mul_add(per_pair, second, offset), v.mul_add(per_pair, first, offset));
            let (first, second) = (v.mul(first, first), v.mul(second, second));
            min = v.min(min, v.min(first, second));
            max = v.max(max, v.max(first, second));
            total = v.add(total, v.add(first, second));
        }
    }
    for vector in rest {
        let gap = v.add(v.div(one, reciprocal_b(v, v.load(vector))), offset);
        let error = v.mul(gap, gap);
        (min, max, total) = (v.min(min, error), v.max(max, error), v.add(total, error));
    }
    let (Reals(mut mins), Reals(mut maxes)) = (v.store(min), v.store(max));
    for width in [4, 2, 1] {
        for lane in 0..width {
            mins[lane] = if mins[lane + width] < mins[lane] { mins[lane + width] } else { mins[lane] };
            maxes[lane] = if maxes[lane + width] > maxes[lane] { maxes[lane + width] } else { maxes[lane] };
        }
    }
    ErrorSums { min: mins[0], max: maxes[0], total: sum_lanes(v.store(total)) }
}

/// Moves the survivors to the front and returns their number. `on_mask` receives a bit for each
/// agent, set if it stays.
#[inline(always)]
pub fn remove_leavers<S: Simd>(
    v: S,
    vectors: &mut [Reals],
    rng: &mut BlockRng,
    test: impl StayTest<S>,
    mut on_mask: impl FnMut(u8),
) -> usize {
    let Some(before_last) = vectors.len().checked_sub(1) else { return 0 };
    let mut generators = rng.load(v);
    let (mut survivors, ahead) = (0, prefetch_distance(vectors));
    // Two agents share a random word, with its halves swapped. Each has all 52 digits of its
    // uniform number, and the first 30 are its own.
    let mut index = 0;
    while index + 2 < vectors.len() {
        prefetch(vectors.as_ptr().wrapping_add(index + ahead));
        let (first, second, random) = (v.load(&vectors[index]), v.load(&vectors[index + 1]), generators.words(v));
        on_mask(keep(v, first, test.stays(v, index, first, random), vectors, &mut survivors));
        on_mask(keep(v, second, test.stays(v, index + 1, second, v.swap_halves(random)), vectors, &mut survivors));
        index += 2;
    }
    let random = generators.words(v);
    if before_last % 2 == 1 {
        let roots = v.load(&vectors[before_last - 1]);
        on_mask(keep(v, roots, test.stays(v, before_last - 1, roots, v.swap_halves(random)), vectors, &mut survivors));
    }
    let roots = v.load(&vectors[before_last]);
    let stays = v.both(test.stays(v, before_last, roots, random), v.at_least(v.splat(f64::MAX), roots));
    on_mask(keep(v, roots, stays, vectors, &mut survivors));
    rng.store(v, generators);
    survivors as usize
}

pub trait StayTest<S: Simd> {
    /// Who stays among the agents of a block's vector `index`.
    fn stays(&self, v: S, index: usize, values: S::Real, random: S::Word) -> S::Mask;
}

/// u = (1 + top 52 bits · 2⁻⁵²) − 1. That leaves the low bits to pick a side.
#[inline(always)]
fn uniform<S: Simd>(v: S, random: S::Word) -> S::Real {
    v.add(v.reinterpret(v.xor(v.shift_right(random, 12), v.splat_word(1.0_f64.to_bits()))), v.splat(-1.0))
}

/// Each agent's chance of leaving. It uses the random numbers as [`ExitTest`] does, so equal chances give equal fates.
pub struct GivenChances<'a>(pub &'a [f64]);

impl<S: Simd> StayTest<S> for GivenChances<'_> {
    #[inline(always)]
    fn stays(&self, v: S, index: usize, _: S::Real, random: S::Word) -> S::Mask {
        let tolerated = v.mul_add(uniform(v, random), v.pick(v.pair(&[-0.5, 0.5]), random), v.splat(0.5));
        v.at_least(tolerated, v.load_padded(&self.0[index * LANES..], 1.0))
    }
}

/// The paper's selection.
pub struct ExitTest<S: Simd> {
    reaches: S::Real,
    mean: S::Real,
    offset: S::Real,
}

impl<S: Simd> ExitTest<S> {
    #[inline(always)]
    pub fn new(v: S, target: f64, range: &ErrorRange) -> Self {
        Self { reaches: v.pair(&range.reaches), mean: v.splat(range.mean), offset: v.splat(target - 1.0) }
    }
}

impl<S: Simd> StayTest<S> for ExitTest<S> {
    /// Each agent draws the error that would just be tolerated, by inverting the exit rule: uniform
    /// between the mean and one end, each end half the time. It stays if its own error is no larger.
    /// With x = 1 / P(B), that is tolerated·x² ≥ (1 + (target − 1)·x)², which needs no division.
    #[inline(always)]
    fn stays(&self, v: S, _: usize, roots: S::Real, random: S::Word) -> S::Mask {
        let tolerated = v.mul_add(uniform(v, random), v.pick(self.reaches, random), self.mean);
        let x = reciprocal_b(v, roots);
        let scaled_gap = v.mul_add(x, self.offset, v.splat(1.0));
        v.at_least(v.mul(tolerated, v.mul(x, x)), v.mul(scaled_gap, scaled_gap))
    }
}

#[inline(always)]
fn keep<S: Simd>(v: S, roots: S::Real, stays: S::Mask, vectors: &mut [Reals], survivors: &mut u32) -> u8 {
    let values: &mut [f64] = bytemuck::cast_slice_mut(vectors);
    let to = (&mut values[*survivors as usize..*survivors as usize + LANES]).try_into().expect("that is one vector");
    *survivors += v.compress(roots, stays, to) as u32;
    v.bits(stays)
}
