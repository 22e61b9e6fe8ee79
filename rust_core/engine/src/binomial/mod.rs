//! Exact binomial draws, for any count up to 1e12 and any probability.
//!
//! Large means use transformed rejection with decomposition (BTRD) from W. Hörmann, "The
//! generation of binomial random variates", 1993. Its constants are his. The last acceptance test
//! is rearranged around `log1p`, so that it keeps its digits at large counts.

mod table;

use libm::{exp, log, log1p};

pub use table::BinomialTable;

use crate::random::{Rng, binary_digits};

/// BTRD's bounds hold from this mean upwards.
const LEAST_REJECTION_MEAN: f64 = 10.0;
const MOST_DRAWN_SINGLY: u64 = 3;
/// Up to this many trials are tossed one to a bit.
const MOST_TOSSED: u64 = 64;
/// [`binary_digits`] is exact from here up.
const LEAST_TOSSED_CHANCE: f64 = 1.0 / 2048.0;

#[derive(Clone, Copy, Debug)]
pub struct Binomial {
    /// The chance of the rarer outcome, which is the one counted.
    p: f64,
    counts_failures: bool,
}

impl Binomial {
    #[inline]
    pub fn new(chance: f64) -> Self {
        debug_assert!((0.0..=1.0).contains(&chance));
        let counts_failures = chance > 0.5;
        Self { p: if counts_failures { 1.0 - chance } else { chance }, counts_failures }
    }

    #[inline]
    pub fn draw(&self, trials: u64, rng: &mut Rng) -> u64 {
        let rare = if trials == 0 || self.p == 0.0 {
            0
        } else if trials <= MOST_DRAWN_SINGLY {
            (0..trials).map(|_| u64::from(rng.uniform() < self.p)).sum()
        } else if trials <= MOST_TOSSED && self.p >= LEAST_TOSSED_CHANCE {
            self.toss(trials, rng)
        } else if as_real(trials) * self.p >= LEAST_REJECTION_MEAN {
            self.reject(as_real(trials), rng)
        } else {
            self.invert(trials, rng)
        };
        if self.counts_failures { trials - rare } else { rare }
    }

    /// Compares a uniform number for each trial with p, one binary digit at a time.
    #[inline]
    fn toss(&self, trials: u64, rng: &mut Rng) -> u64 {
        let (mut digits, mut undecided, mut hits) = (binary_digits(self.p), !0 >> (64 - trials), 0);
        while digits != 0 && undecided != 0 {
            let decided = undecided & rng.word();
            hits |= decided & (digits as i64 >> 63) as u64;
            undecided ^= decided;
            digits <<= 1;
        }
        u64::from(hits.count_ones())
    }

    fn invert(&self, trials: u64, rng: &mut Rng) -> u64 {
        let n = as_real(trials);
        // Raising a rounded 1 − p to the power n would be off by 2e-5 at n = 1e12.
        let (chance_of_none, odds) = (exp(n * log1p(-self.p)), self.p / (1.0 - self.p));
        loop {
            let (mut left, mut chance) = (rng.uniform(), chance_of_none);
            // With a mean below 10, the chance of more than 100 is below 1e-60. Only rounding gets there.
            for k in 0..=trials.min(100) {
                if left < chance {
                    return k;
                }
                left -= chance;
                chance *= odds * (n - as_real(k)) / as_real(k + 1);
            }
        }
    }

    #[inline]
    fn reject(&self, n: f64, rng: &mut Rng) -> u64 {
        let p = self.p;
        let sd = (n * p * (1.0 - p)).sqrt();
        let b = 1.15 + 2.53 * sd;
        let a = -0.0873 + 0.0248 * b + 0.01 * p;
        let candidate = |u: f64| (2.0 * a / (0.5 - u.abs()) + b) * u + (n * p + 0.5);
        // v / v_r, where v_r = 0.92 − 4.2 / b is the height of the box that is always accepted.
        let per_box = b / (0.92 * b - 4.2);
        loop {
            let height = rng.uniform() * per_box;
            if height <= 0.86 {
                return candidate(height - 0.43) as i64 as u64;
            }
            let (u, height) = if height >= 1.0 {
                (rng.uniform() - 0.5, height)
            } else {
                let u = height - 0.93;
                (0.5_f64.copysign(u) - u, rng.uniform())
            };
            let k = candidate(u);
            if !(0.0..n + 1.0).contains(&k) {
                continue;
            }
            let edge = (0.5 - u.abs()) * (0.5 - u.abs());
            let hat = (2.83 * b + 5.1) * sd * edge / (per_box * b * (a + b * edge));
            if self.is_under_density(n, k as i64 as f64, height * hat) {
                return k as i64 as u64;
            }
        }
    }

    /// Whether `height` is at most P(k) / P(mode).
    fn is_under_density(&self, n: f64, k: f64, height: f64) -> bool {
        let (p, q) = (self.p, 1.0 - self.p);
        let mode = ((n + 1.0) * p) as i64 as f64;
        let distance = (k - mode).abs();
        if distance <= 15.0 {
            // P(high) / P(low), as a fraction. Fifteen factors of 1e12 do not overflow.
            let (mut i, mut up, mut down) = (k.min(mode), 1.0, 1.0);
            for _ in 0..distance as u32 {
                up *= (n - i) * p;
                i += 1.0;
                down *= i * q;
            }
            return if k > mode { height * down <= up } else { height * up <= down };
        }
        let (log_height, per_variance) = (log(height), 1.0 / (n * p * q));
        let normal = -0.5 * distance * distance * per_variance;
        let cubic = (distance / 3.0 + 0.625) * distance + 1.0 / 6.0;
        let slack = distance * per_variance * (cubic * per_variance + 0.5);
        if (log_height - normal).abs() > slack {
            return log_height < normal;
        }
        let shift = k - mode;
        let log_ratio = shift * log(p * (n - k + 1.0) / (q * (k + 1.0)))
            - (mode + 0.5) * log1p(shift / (mode + 1.0))
            - (n - mode + 0.5) * log1p(-shift / (n - mode + 1.0))
            + (stirling_rest(mode) - stirling_rest(k))
            + (stirling_rest(n - mode) - stirling_rest(n - k));
        log_height <= log_ratio
    }
}

/// Through `i64`, which x86 converts in one instruction.
#[inline]
pub fn as_real(count: u64) -> f64 {
    count as i64 as f64
}

/// ln k! less Stirling's (k + ½)·ln(k + 1) − (k + 1) + ln √(2π).
fn stirling_rest(k: f64) -> f64 {
    let x = k + 1.0;
    if k < 30.0 {
        return libm::lgamma(x) - ((k + 0.5) * log(x) - x + 0.5 * log(std::f64::consts::TAU));
    }
    let square = x * x;
    (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / 1260.0 / square) / square) / x
}

#[cfg(test)]
mod tests;
