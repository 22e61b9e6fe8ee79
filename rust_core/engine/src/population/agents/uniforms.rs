//! A rule's `uniform` draws: the numbers of one xoshiro256++ generator in their order, but drawn eight at a time.
//!
//! Each lane draws a stretch of the sequence, and then jumps over the stretches of the other seven.

use std::array::from_fn;

use super::block_rng::Generators;
use crate::support::random::Seeder;
use crate::support::simd::{Kernel, LANES, Portable, Reals, Simd, Words};

const STRETCH: usize = 256;
const DRAWN_AHEAD: usize = STRETCH * LANES;
/// A step multiplies the state by a matrix T of bits. These are the cᵢ in T²⁰⁴⁸ = Σ cᵢ·Tⁱ, for i below 256.
/// So the state after the jump is a sum of those that a lane passes through anyway.
const JUMP: [u64; 4] = [0x876c2301125a85c0, 0x15fe822628b16f04, 0x3c8ca36ec9a74fa7, 0x51edef31819e01ff];

pub struct UniformRng {
    /// Until the first draw, every lane is at the start.
    state: [Words; 4],
    drawn: Vec<Reals>,
    used: usize,
}

impl UniformRng {
    pub fn new(seeder: &mut Seeder) -> Self {
        Self { state: from_fn(|_| Words([seeder.word(); LANES])), drawn: Vec::new(), used: DRAWN_AHEAD }
    }

    #[cold]
    fn begin(&mut self) {
        let mut generators = Generators::load(Portable, &self.state);
        for lane in 1..LANES {
            (0..STRETCH).for_each(|_| _ = generators.words(Portable));
            self.state.iter_mut().zip(generators.0).for_each(|(words, reached)| words.0[lane] = reached[0]);
        }
        self.drawn.resize(STRETCH, Reals([0.0; LANES]));
    }

    #[inline(always)]
    fn refill<S: Simd>(&mut self, v: S) {
        let (mut generators, mut jumped) = (Generators::load(v, &self.state), [v.splat_word(0); 4]);
        let (drawn, last_bit) = (&mut self.drawn[..STRETCH], v.pair(&[0.0, f64::EPSILON / 2.0]));
        for eight in 0..STRETCH / LANES {
            let (coefficients, mut by_step) = (JUMP[eight / 8] >> (eight % 8 * 8), [v.splat(0.0); LANES]);
            for (step, uniforms) in by_step.iter_mut().enumerate() {
                if coefficients >> step & 1 == 1 {
                    for (sum, &words) in jumped.iter_mut().zip(&generators.0) {
                        *sum = v.xor(*sum, words);
                    }
                }
                // Only AVX-512 converts whole numbers. So 52 bits become the fraction of 1.x, and the 53rd is added.
                // That is bit 11 of the word, and `pick` reads bit 1.
                let words = generators.words(v);
                let from_one = v.reinterpret(v.xor(v.shift_right(words, 12), v.to_word(v.splat(1.0))));
                *uniforms = v.add(v.sub(from_one, v.splat(1.0)), v.pick(last_bit, v.shift_right(words, 10)));
            }
            for (lane, uniforms) in v.transpose(by_step).into_iter().enumerate() {
                drawn[lane * STRETCH / LANES + eight] = v.store(uniforms);
            }
        }
        (self.state, self.used) = (Generators::<S>(jumped).store(v), 0);
    }
}

/// Fills a list with the next draws.
pub struct Uniforms<'a>(pub &'a mut UniformRng, pub &'a mut [f64]);

impl Kernel for Uniforms<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, v: S) {
        let Self(rng, mut rest) = self;
        if rng.drawn.is_empty() {
            rng.begin();
        }
        while !rest.is_empty() {
            if rng.used == DRAWN_AHEAD {
                rng.refill(v);
            }
            let next = rest.split_off_mut(..rest.len().min(DRAWN_AHEAD - rng.used)).expect("it is no longer");
            next.copy_from_slice(&bytemuck::cast_slice(&rng.drawn)[rng.used..][..next.len()]);
            rng.used += next.len();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::{Purpose, Rng};
    use crate::support::simd::Isa;

    #[test]
    fn the_draws_are_those_of_one_generator() {
        let seeder = || Rng::new(1, 0, Purpose::Population).seeder();
        for isa in Isa::available() {
            let (mut rng, mut singly) = (UniformRng::new(&mut seeder()), seeder().rng());
            for len in [0, 3, 2045, 1, 8192, 1003] {
                let mut listed = vec![0.0; len];
                isa.run(Uniforms(&mut rng, &mut listed));
                assert!(listed.iter().all(|it| it.to_bits() == singly.uniform().to_bits()));
            }
        }
    }
}
