//! Random streams. Each is fixed by the seed, the run and its purpose, and by nothing else.

use rand_chacha::ChaCha8Rng;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng as _, SeedableRng};

use super::simd::{Kernel, Reals, Simd};

#[derive(Clone, Copy)]
pub enum Purpose {
    State = 0,
    Law = 1,
    Entrants = 2,
    Population = 3,
    Network = 4,
}

#[derive(Clone, Debug)]
pub struct Rng(Xoshiro256PlusPlus);

impl Rng {
    pub fn new(seed: u64, run: u64, purpose: Purpose) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8] = purpose as u8;
        let mut cipher = ChaCha8Rng::from_seed(key);
        cipher.set_stream(run);
        Self(Xoshiro256PlusPlus::from_rng(&mut cipher))
    }

    /// A cipher keyed from this stream. Generators seeded straight from a xoshiro stream would be
    /// related to each other; those seeded from the cipher are not.
    pub fn seeder(&mut self) -> Seeder {
        Seeder(ChaCha8Rng::from_rng(&mut self.0))
    }

    #[inline]
    pub fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Uniform on [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        uniform_of(self.word())
    }

    /// Sets each entry to `if_so` when a uniform number falls below the chance, and otherwise to the opposite.
    #[inline]
    pub fn fill_with_events(&mut self, events: &mut [bool], chance: f64, if_so: bool) {
        let limit = (chance * (1_u64 << 53) as f64).ceil() as u64;
        events.iter_mut().for_each(|it| *it = (self.word() >> 11 < limit) == if_so);
    }

    /// Fisher and Yates's shuffle.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).rev().for_each(|last| items.swap(last, self.below(last as u64 + 1) as usize));
    }

    /// Uniform on 0 … bound − 1, to within bound / 2⁶⁴.
    #[inline]
    pub fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.word()) * u128::from(bound)) >> 64) as u64
    }
}

/// Fills a list with what [`Rng::uniform`] would give. Only the words must be drawn one by one.
pub struct Uniforms<'a>(pub &'a mut Rng, pub &'a mut [f64]);

impl Kernel for Uniforms<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, v: S) {
        let mut in_registers = self.0.clone();
        for it in &mut *self.1 {
            *it = f64::from_bits(in_registers.word());
        }
        // Without AVX-512 no instruction converts whole numbers. So 52 bits become the fraction of 1.x, and the 53rd is added.
        let ((whole, rest), last_bit) = (self.1.as_chunks_mut(), v.pair(&[0.0, uniform_of(1 << 11)]));
        for lanes in whole {
            let words = v.to_word(v.load(&Reals(*lanes)));
            let from_one = v.reinterpret(v.xor(v.shift_right(words, 12), v.to_word(v.splat(1.0))));
            *lanes = v.store(v.add(v.sub(from_one, v.splat(1.0)), v.pick(last_bit, v.shift_right(words, 10)))).0;
        }
        rest.iter_mut().for_each(|it| *it = uniform_of(it.to_bits()));
        *self.0 = in_registers;
    }
}

#[inline(always)]
fn uniform_of(word: u64) -> f64 {
    (word >> 11) as f64 / (1_u64 << 53) as f64
}

pub struct Seeder(ChaCha8Rng);

impl Seeder {
    pub fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    pub fn rng(&mut self) -> Rng {
        Rng(Xoshiro256PlusPlus::from_rng(&mut self.0))
    }
}

/// The first 64 binary digits of a probability. They are all of them if it is at least 2⁻¹¹ and below 1.
pub fn binary_digits(p: f64) -> u64 {
    (p * 18446744073709551616.0) as u64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::simd::Isa;

    #[test]
    fn a_list_of_uniforms_has_the_bits_of_single_draws() {
        for isa in Isa::available() {
            let (mut rng, mut listed) = (Rng::new(1, 0, Purpose::State), [0.0; 1003]);
            let mut singly = rng.clone();
            isa.run(Uniforms(&mut rng, &mut listed));
            assert!(listed.iter().all(|it| it.to_bits() == singly.uniform().to_bits()));
            assert_eq!(rng.word(), singly.word());
        }
    }
}
