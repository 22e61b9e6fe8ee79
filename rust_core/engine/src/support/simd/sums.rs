//! Long sums on eight lanes, with the very bits of a loop that adds one term at a time.
//!
//! While a sum stays from 2ᵉ up to 2ᵉ⁺¹ it is a multiple of u = 2ᵉ⁻⁵², so each addition adds its term rounded to such a
//! multiple, whatever came before. Lanes that start from 2ᵉ round their terms alike, and their gains add up exactly.
//! Only a term halfway between two multiples depends on the order, since it makes the sum even.

use super::{LANES, Reals, Simd};

/// A shorter list is quicker to add in a loop.
const FEWEST_TERMS: usize = 64;

/// Adds each list to its sum. The lists are equally long, and hold no negative term.
#[inline(always)]
pub fn add_in_order<S: Simd>(v: S, sums: [f64; 2], [first, second]: [&[f64]; 2]) -> [f64; 2] {
    if first.len() >= FEWEST_TERMS
        && let Some(of_first) = by_lanes(v, sums[0], first)
        && let Some(of_second) = by_lanes(v, sums[1], second)
    {
        return [of_first, of_second];
    }
    first.iter().zip(second).fold(sums, |sums, (x, y)| [sums[0] + x, sums[1] + y])
}

/// None if some term lies halfway, or the sum reaches the next power of two.
#[inline(always)]
fn by_lanes<S: Simd>(v: S, start: f64, terms: &[f64]) -> Option<f64> {
    let power = f64::from_bits(start.to_bits() & f64::INFINITY.to_bits());
    let ((vectors, rest), unit) = (terms.as_chunks::<LANES>(), power * f64::EPSILON);
    // Two sums that are one unit apart stay so, until a term that lies halfway makes both even.
    let (mut lower, mut upper) = (v.splat(power), v.splat(power + unit));
    for &terms in vectors {
        let terms = v.load(&Reals(terms));
        (lower, upper) = (v.add(lower, terms), v.add(upper, terms));
    }
    let sum = start + sum_lanes(v.store(v.sub(lower, v.splat(power))));
    let is_exact = sum < 2.0 * power && v.bits(v.equal(v.sub(upper, lower), v.splat(unit))) == 0xff;
    is_exact.then_some(rest.iter().fold(sum, |sum, term| sum + term))
}

/// As a tree and not a loop, in one fixed order, which seeded results depend on.
#[inline(always)]
pub fn sum_lanes(Reals(x): Reals) -> f64 {
    ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::{Purpose, Rng};
    use crate::support::simd::{Isa, Kernel};

    struct Both<'a>([f64; 2], [&'a [f64]; 2]);

    impl Kernel for Both<'_> {
        type Output = ([f64; 2], bool);

        #[inline(always)]
        fn run<S: Simd>(self, v: S) -> Self::Output {
            (add_in_order(v, self.0, self.1), by_lanes(v, self.0[0], self.1[0]).is_some())
        }
    }

    #[test]
    fn the_bits_are_those_of_a_loop() {
        let (mut rng, mut in_lanes, mut tried) = (Rng::new(1, 0, Purpose::State), 0, 0);
        for round in 0..60_000 {
            let size = [1e-320, 1e-305, 1e-9, 1.0][round % 4];
            let starts = [(); 2].map(|()| {
                let power = size * f64::from(1 << rng.below(20));
                [0.0, power, power * (1.0 + rng.uniform()), power.next_down(), power - 9.0 * size]
                    [rng.below(5) as usize]
                    .abs()
            });
            // Terms with few digits often lie halfway.
            let (len, digits) = (rng.below(140) as usize, !0 << rng.below(24));
            let mut term = |_| f64::from_bits((size * rng.uniform().powi(3)).to_bits() & digits);
            let lists: [Vec<f64>; 2] = [(); 2].map(|()| (0..len).map(&mut term).collect());
            let expected = [0, 1].map(|it| lists[it].iter().fold(starts[it], |sum, term| sum + term).to_bits());
            for isa in Isa::available() {
                let (found, was_in_lanes) = isa.run(Both(starts, [&lists[0], &lists[1]]));
                assert_eq!(found.map(f64::to_bits), expected, "{starts:?} {lists:?}");
                (in_lanes, tried) = (in_lanes + u32::from(was_in_lanes), tried + 1);
            }
        }
        assert!(in_lanes > tried / 5 && in_lanes < tried * 4 / 5, "both ways are tested: {in_lanes} of {tried}");
    }
}
