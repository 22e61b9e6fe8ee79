//! A block's random numbers: eight xoshiro256++ generators side by side, and the signals they give.

use std::array::from_fn;

use crate::random::{Seeder, binary_digits};
use crate::simd::{Kernel, LANES, Simd, Words};

/// Signals are dealt to this many vectors at a time: a byte of each lane's word.
pub const VECTORS_PER_DEAL: usize = 8;
const DEALS_PER_WORD: usize = 8;
/// Running out is a branch that the CPU cannot foresee, so it should be rare.
const WORDS_IN_STOCK: usize = 8;

#[derive(Clone, Debug)]
pub struct Dice {
    state: [Words; 4],
    /// Each bit is set, with chance `p`, if its signal matches the state.
    matches: [Words; WORDS_IN_STOCK],
    deals_left: usize,
    /// How many words to toss next: few after a change of p, which may change again.
    next_stock: usize,
    p: f64,
}

/// The generators, while they are in registers.
pub struct Rolling<S: Simd>([S::Word; 4]);

impl<S: Simd> Rolling<S> {
    /// One step of xoshiro256++, by Blackman and Vigna.
    #[inline(always)]
    pub fn words(&mut self, v: S) -> S::Word {
        let [s0, s1, s2, s3] = self.0;
        let (s2, s3_mixed) = (v.xor(s2, s0), v.xor(s3, s1));
        self.0 = [v.xor(s0, s3_mixed), v.xor(s1, s2), v.xor(s2, v.shift_left(s1, 17)), v.rotate_left(s3_mixed, 45)];
        v.wrapping_add(v.rotate_left(v.wrapping_add(s0, s3), 23), s0)
    }
}

impl Dice {
    pub fn new(seeder: &mut Seeder) -> Self {
        let state = from_fn(|_| Words(from_fn(|_| seeder.word())));
        Self { state, matches: [Words([0; LANES]); WORDS_IN_STOCK], deals_left: 0, next_stock: 1, p: 0.0 }
    }

    #[inline(always)]
    pub fn pick_up<S: Simd>(&self, v: S) -> Rolling<S> {
        let [s0, s1, s2, s3] = &self.state;
        Rolling([v.load_words(s0), v.load_words(s1), v.load_words(s2), v.load_words(s3)])
    }

    #[inline(always)]
    pub fn put_down<S: Simd>(&mut self, v: S, Rolling([s0, s1, s2, s3]): Rolling<S>) {
        self.state = [v.store_words(s0), v.store_words(s1), v.store_words(s2), v.store_words(s3)];
    }

    /// Signals left over from the last period are kept, unless they had another precision.
    #[inline(always)]
    pub fn set_precision(&mut self, p: f64) {
        if p.to_bits() != self.p.to_bits() {
            (self.p, self.deals_left, self.next_stock) = (p, 0, 1);
        }
    }

    /// The next deal. Bit j + 1 of each lane says whether the signal of vector j matches the state.
    #[inline(always)]
    pub fn deal<S: Simd>(&mut self, v: S) -> S::Word {
        if self.deals_left == 0 {
            self.restock(v);
        }
        self.deals_left -= 1;
        let word = v.load_words(&self.matches[self.deals_left / DEALS_PER_WORD % WORDS_IN_STOCK]);
        v.shift_left(v.shift_right(word, (self.deals_left % DEALS_PER_WORD * VECTORS_PER_DEAL) as u32), 1)
    }

    /// Tosses 512 signals at a time: compares a uniform number for each with p, a binary digit at a
    /// time, until all are decided. This is exact, and p = 0.75 takes two steps.
    #[inline(always)]
    fn restock<S: Simd>(&mut self, v: S) {
        let (mut rolling, digits_of_p) = (self.pick_up(v), binary_digits(self.p));
        for word in &mut self.matches[..self.next_stock] {
            let (mut digits, mut undecided, mut hits) = (digits_of_p, v.splat_word(!0), v.splat_word(0));
            loop {
                let decided = v.and(undecided, rolling.words(v));
                hits = v.xor(hits, v.and(decided, v.splat_word((digits as i64 >> 63) as u64)));
                undecided = v.xor(undecided, decided);
                digits <<= 1;
                if digits == 0 || v.is_zero(undecided) {
                    break;
                }
            }
            *word = v.store_words(hits);
        }
        self.put_down(v, rolling);
        self.deals_left = self.next_stock * DEALS_PER_WORD;
        self.next_stock = WORDS_IN_STOCK;
    }
}

/// Writes out the very signals that the vector update would deal to `agents` agents.
pub struct ListSignals<'a> {
    pub dice: &'a mut Dice,
    pub state_is_a: bool,
    pub agents: usize,
    pub saw_a: &'a mut Vec<bool>,
}

impl Kernel for ListSignals<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, v: S) {
        let (a_if_matched, half) = (v.pair(&[f64::from(!self.state_is_a), f64::from(self.state_is_a)]), v.splat(0.5));
        self.saw_a.resize(self.agents.next_multiple_of(LANES * VECTORS_PER_DEAL), false);
        for agents in self.saw_a.chunks_exact_mut(LANES * VECTORS_PER_DEAL) {
            let mut matches = self.dice.deal(v);
            for vector in agents.chunks_exact_mut(LANES) {
                let bits = v.bits(v.at_least(v.pick(a_if_matched, matches), half));
                vector.copy_from_slice(&AS_BOOLS[usize::from(bits)]);
                matches = v.shift_right(matches, 1);
            }
        }
        self.saw_a.truncate(self.agents);
    }
}

static AS_BOOLS: [[bool; LANES]; 256] = {
    let mut table = [[false; LANES]; 256];
    let mut entry = 0;
    while entry < 256 * LANES {
        table[entry / LANES][entry % LANES] = (entry / LANES) >> (entry % LANES) & 1 == 1;
        entry += 1;
    }
    table
};

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{Rng as _, SeedableRng};

    use super::*;
    use crate::random::{Purpose, Rng};
    use crate::simd::Portable;

    #[test]
    fn each_lane_is_the_published_generator() {
        let dice = Dice::new(&mut Rng::new(1, 0, Purpose::Population).seeder());
        let seed = dice.state.map(|words| words.0[3].to_le_bytes());
        let mut published = Xoshiro256PlusPlus::from_seed(seed.as_flattened().try_into().unwrap());
        let mut rolling = dice.pick_up(Portable);
        assert!((0..100).all(|_| rolling.words(Portable)[3] == published.next_u64()));
    }
}
