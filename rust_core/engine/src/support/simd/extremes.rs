//! The least and the greatest of a list.

use super::{Kernel, LANES, Reals, Simd};

/// For numbers that are not NaN. An empty list gives infinities, which leave any other range as it is.
pub struct Extremes<'a>(pub &'a [f64]);

impl Kernel for Extremes<'_> {
    type Output = (f64, f64);

    #[inline(always)]
    fn run<S: Simd>(self, v: S) -> (f64, f64) {
        let ((vectors, rest), mut range) = (self.0.as_chunks::<LANES>(), (f64::INFINITY, f64::NEG_INFINITY));
        let (mut low, mut high) = (v.splat(range.0), v.splat(range.1));
        // In pairs, which halves the wait for each result.
        for pair in vectors.chunks(2) {
            let (first, second) = (v.load(&Reals(pair[0])), v.load(&Reals(pair[pair.len() - 1])));
            (low, high) = (v.min(low, v.min(first, second)), v.max(high, v.max(first, second)));
        }
        for lane in v.store(low).0.into_iter().zip(v.store(high).0) {
            range = joined(range, lane);
        }
        rest.iter().fold(range, |range, &it| joined(range, (it, it)))
    }
}

/// The range that spans two.
#[inline(always)]
pub fn joined(first: (f64, f64), second: (f64, f64)) -> (f64, f64) {
    (if second.0 < first.0 { second.0 } else { first.0 }, if second.1 > first.1 { second.1 } else { first.1 })
}
