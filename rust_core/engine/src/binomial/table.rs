//! Binomial draws for a chance that is used over and over. Small counts are looked up by Walker's
//! alias method, which takes one random word and no branch.

use std::sync::OnceLock;

use super::{Binomial, as_real};
use crate::random::Rng;

const MOST_TABULATED: usize = 1023;
/// Outcomes rarer than this beside the mode are beyond the reach of a 64-bit word.
const NEGLIGIBLE: f64 = 1e-19;
/// A cell holds the chance of keeping its own outcome above these bits, and the other outcome in them.
const ALIAS_BITS: u64 = 0x3ff;

pub struct BinomialTable {
    pub chance: f64,
    binomial: Binomial,
    /// For each count of trials, built when it is first needed.
    aliases: Vec<OnceLock<Aliases>>,
}

struct Aliases {
    least: u64,
    cells: Box<[u64]>,
}

impl BinomialTable {
    pub fn new(chance: f64) -> Self {
        let aliases = (0..=MOST_TABULATED).map(|_| OnceLock::new()).collect();
        Self { chance, binomial: Binomial::new(chance), aliases }
    }

    #[inline]
    pub fn draw(&self, trials: u64, rng: &mut Rng) -> u64 {
        if trials > MOST_TABULATED as u64 {
            return self.binomial.draw(trials, rng);
        }
        let Aliases { least, cells } = self.aliases[trials as usize].get_or_init(|| Aliases::new(trials, self.chance));
        let scaled = u128::from(rng.word()) * cells.len() as u128;
        let (own, fraction) = ((scaled >> 64) as u64, scaled as u64);
        let cell = cells[own as usize];
        least + std::hint::select_unpredictable(fraction < cell & !ALIAS_BITS, own, cell & ALIAS_BITS)
    }
}

impl Aliases {
    #[cold]
    fn new(trials: u64, chance: f64) -> Self {
        let (least, mut mass) = relative_chances(trials, chance);
        let per_cell = mass.len() as f64 / mass.iter().sum::<f64>();
        mass.iter_mut().for_each(|mass| *mass *= per_cell);
        // A cell that is never topped up is full, but for rounding, and is its own alias.
        let mut cells: Box<[u64]> = (0..mass.len() as u64).collect();
        let (mut short, mut over): (Vec<_>, Vec<_>) = (0..mass.len()).partition(|&k| mass[k] < 1.0);
        while let (Some(cell), Some(&donor)) = (short.pop(), over.last()) {
            cells[cell] = (mass[cell] * 18446744073709551616.0) as u64 & !ALIAS_BITS | donor as u64;
            mass[donor] = (mass[donor] + mass[cell]) - 1.0;
            if mass[donor] < 1.0 {
                short.extend(over.pop());
            }
        }
        Self { least, cells }
    }
}

/// The least outcome that matters, and the chances from there up, with the mode's as 1.
fn relative_chances(trials: u64, chance: f64) -> (u64, Vec<f64>) {
    let mode = ((as_real(trials + 1) * chance) as u64).min(trials);
    // P(k + 1) / P(k), as a fraction.
    let rise = |k: u64| (as_real(trials - k) * chance, as_real(k + 1) * (1.0 - chance));
    let times = |mass: &mut f64, (up, down): (f64, f64)| {
        *mass *= up / down;
        (*mass > NEGLIGIBLE).then_some(*mass)
    };
    let mut masses: Vec<f64> = (0..mode).rev().map(rise).map(|(up, down)| (down, up)).scan(1.0, times).collect();
    let least = mode - masses.len() as u64;
    masses.reverse();
    masses.push(1.0);
    masses.extend((mode..trials).map(rise).scan(1.0, times));
    (least, masses)
}
