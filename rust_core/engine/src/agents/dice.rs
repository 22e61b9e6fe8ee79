//! A block's random numbers: eight xoshiro256++ generators side by side, and the signals they give.

use std::array::from_fn;

use crate::random::{Seeder, binary_digits};
use crate::simd::{Bytes, Kernel, LANES, Simd, Words};

/// Signals are dealt to this many vectors at a time.
pub const VECTORS_PER_DEAL: usize = 8;
const DEALS_PER_TOSS: usize = 8;
/// Running out is a branch that the CPU cannot foresee, so it should be rare.
const TOSSES_PER_RESTOCK: usize = 8;

/// Bit j of a lane's byte is set, with chance p, if that lane's signal in vector j matches the state.
pub type Deal = Bytes;

/// Bit j + 1 of each lane says whether the signal in vector j matches the state, as [`Simd::pick`] reads it.
#[inline(always)]
pub fn matches_of<S: Simd>(v: S, deal: &Deal) -> S::Word {
    v.shift_left(v.widen(deal), 1)
}

#[derive(Clone, Debug)]
pub struct Dice {
    state: [Words; 4],
    stock: Vec<Deal>,
    dealt: usize,
    /// How many tosses to restock with: few after a change of p, which may change again.
    next_tosses: usize,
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

    /// Sets each of 512 bits with chance p: compares a uniform number for each with p, a binary digit
    /// at a time, until all are decided. This is exact, and p = 0.75 takes two steps.
    #[inline(always)]
    fn toss(&mut self, v: S, mut digits_of_p: u64) -> S::Word {
        let (mut undecided, mut hits) = (v.splat_word(!0), v.splat_word(0));
        loop {
            let decided = v.and(undecided, self.words(v));
            hits = v.xor(hits, v.and(decided, v.splat_word((digits_of_p as i64 >> 63) as u64)));
            undecided = v.xor(undecided, decided);
            digits_of_p <<= 1;
            if digits_of_p == 0 || v.is_zero(undecided) {
                return hits;
            }
        }
    }
}

impl Dice {
    pub fn new(seeder: &mut Seeder, p: f64) -> Self {
        let state = from_fn(|_| Words(from_fn(|_| seeder.word())));
        Self { state, stock: Vec::new(), dealt: 0, next_tosses: 1, p }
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

    /// Signals left over from earlier periods go, because they had another precision.
    pub fn change_precision(&mut self, p: f64) {
        (self.p, self.dealt, self.next_tosses) = (p, self.stock.len(), 1);
    }

    #[inline(always)]
    pub fn deal<S: Simd>(&mut self, v: S, count: usize) -> &[Deal] {
        while self.dealt + count > self.stock.len() {
            self.restock(v);
        }
        self.dealt += count;
        &self.stock[self.dealt - count..self.dealt]
    }

    #[inline(always)]
    fn restock<S: Simd>(&mut self, v: S) {
        let kept = self.make_room();
        let (mut rolling, digits_of_p) = (self.pick_up(v), binary_digits(self.p));
        // From the back. Seeded results depend on this order.
        for deals in self.stock[kept..].as_chunks_mut().0.iter_mut().rev() {
            *deals = v.to_bytes(rolling.toss(v, digits_of_p));
        }
        self.put_down(v, rolling);
    }

    /// Moves the deals that are left to the front of the stock, and returns their number.
    #[cold]
    fn make_room(&mut self) -> usize {
        let kept = self.stock.len() - self.dealt;
        self.stock.copy_within(self.dealt.., 0);
        self.stock.resize(kept + self.next_tosses * DEALS_PER_TOSS, Deal::default());
        (self.dealt, self.next_tosses) = (0, TOSSES_PER_RESTOCK);
        kept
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
        let deals = self.dice.deal(v, self.agents.div_ceil(LANES * VECTORS_PER_DEAL));
        self.saw_a.resize(deals.len() * LANES * VECTORS_PER_DEAL, false);
        for (agents, deal) in self.saw_a.chunks_exact_mut(LANES * VECTORS_PER_DEAL).zip(deals) {
            let mut matches = matches_of(v, deal);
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
        let dice = Dice::new(&mut Rng::new(1, 0, Purpose::Population).seeder(), 0.75);
        let seed = dice.state.map(|words| words.0[3].to_le_bytes());
        let mut published = Xoshiro256PlusPlus::from_seed(seed.as_flattened().try_into().unwrap());
        let mut rolling = dice.pick_up(Portable);
        assert!((0..100).all(|_| rolling.words(Portable)[3] == published.next_u64()));
    }
}
