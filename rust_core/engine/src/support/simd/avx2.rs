//! AVX2 with FMA: the eight lanes are two registers.

use std::arch::asm;
use std::arch::x86_64::*;
use std::hint::black_box;
use std::mem::{MaybeUninit, transmute};

use super::{Bytes, Kernel, LANES, PAIR_BYTES, Reals, Simd, Words, intrinsics};

#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let present =
            is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }

    #[inline]
    pub fn enter<K: Kernel>(self, kernel: K) -> K::Output {
        #[target_feature(enable = "avx2,fma,popcnt")]
        fn enabled<K: Kernel>(simd: Avx2, kernel: K) -> K::Output {
            // This aligns the frame. Vectors that spill to it could otherwise straddle cache lines or pages.
            black_box(&mut MaybeUninit::<Reals>::uninit());
            kernel.run(simd)
        }
        // SAFETY: `detect` found these features.
        unsafe { enabled(self, kernel) }
    }
}

/// AVX2 cannot compress. For each choice of four lanes, this is the shuffle that does.
static TO_FRONT: [[u32; 8]; 16] = {
    let mut table = [[0; 8]; 16];
    let mut entry = 0;
    while entry < 64 {
        let (keep, lane) = (entry / 4, entry as u32 % 4);
        let earlier = (keep & ((1 << lane) - 1) as usize).count_ones() as usize;
        table[keep][2 * earlier] = 2 * lane;
        table[keep][2 * earlier + 1] = 2 * lane + 1;
        entry += 1;
    }
    table
};

/// For each four bits, the mask of four lanes.
static LANES_OF: [[u64; 4]; 16] = {
    let mut table = [[0; 4]; 16];
    let mut entry = 0;
    while entry < 64 {
        table[entry / 4][entry % 4] = u64::MAX * ((entry as u64 / 4) >> (entry % 4) & 1);
        entry += 1;
    }
    table
};

/// For each eight bits, ones and zeros.
static WEIGHTS_OF: [Reals; 256] = {
    let mut table = [Reals([0.0; LANES]); 256];
    let mut entry = 0;
    while entry < 256 * LANES {
        table[entry / LANES].0[entry % LANES] = ((entry / LANES) >> (entry % LANES) & 1) as f64;
        entry += 1;
    }
    table
};

macro_rules! halves {
    ($intrinsic:expr, $($argument:expr),*) => {
        [$intrinsic($($argument[0]),*), $intrinsic($($argument[1]),*)]
    };
}

#[target_feature(enable = "avx")]
#[inline]
fn settled(mut x: __m256d) -> __m256d {
    // SAFETY: the assembly is only a comment, so it runs no instruction and leaves `x` as it was.
    unsafe { asm!("/* {} */", inout(ymm_reg) x, options(nomem, nostack, preserves_flags)) };
    x
}

type Real = [__m256d; 2];
type Word = [__m256i; 2];

impl Simd for Avx2 {
    type Real = Real;
    type Word = Word;
    type Mask = Real;

    // The transmutes are between plain numbers of one size, for which every bit pattern is valid.
    intrinsics! {
        fn load(from: &Reals) -> Real { transmute::<Reals, Real>(*from) }
        fn store(x: Real) -> Reals { transmute::<Real, Reals>(x) }
        fn splat(x: f64) -> Real { [_mm256_set1_pd(x); 2] }
        fn add(x: Real, y: Real) -> Real { halves!(_mm256_add_pd, x, y) }
        fn sub(x: Real, y: Real) -> Real { halves!(_mm256_sub_pd, x, y) }
        fn sqrt(x: Real) -> Real { halves!(_mm256_sqrt_pd, x) }
        fn floor(x: Real) -> Real { halves!(_mm256_floor_pd, x) }
        fn mul(x: Real, y: Real) -> Real { halves!(_mm256_mul_pd, x, y) }
        fn div(x: Real, y: Real) -> Real { halves!(_mm256_div_pd, x, y) }
        fn mul_add(x: Real, y: Real, z: Real) -> Real { halves!(_mm256_fmadd_pd, x, y, z) }
        fn settle(x: Real) -> Real { halves!(settled, x) }
        fn min(x: Real, y: Real) -> Real { halves!(_mm256_min_pd, x, y) }
        fn max(x: Real, y: Real) -> Real { halves!(_mm256_max_pd, x, y) }
        fn at_least(x: Real, y: Real) -> Real { halves!(_mm256_cmp_pd::<_CMP_GE_OQ>, x, y) }
        fn less(x: Real, y: Real) -> Real { halves!(_mm256_cmp_pd::<_CMP_LT_OQ>, x, y) }
        fn equal(x: Real, y: Real) -> Real { halves!(_mm256_cmp_pd::<_CMP_EQ_OQ>, x, y) }
        fn both(x: Real, y: Real) -> Real { halves!(_mm256_and_pd, x, y) }
        fn select(mask: Real, yes: Real, no: Real) -> Real { halves!(_mm256_blendv_pd, no, yes, mask) }
        fn keep(mask: Real, x: Real) -> Real { halves!(_mm256_and_pd, mask, x) }
        fn bits(mask: Real) -> u8 { (_mm256_movemask_pd(mask[0]) | _mm256_movemask_pd(mask[1]) << 4) as u8 }
        fn mask(bits: u8) -> Real {
            transmute::<[[u64; 4]; 2], Real>([LANES_OF[usize::from(bits & 15)], LANES_OF[usize::from(bits >> 4)]])
        }
        fn compress(x: Real, keep: Real, to: &mut [f64; LANES]) -> usize {
            let (low, high) = (_mm256_movemask_pd(keep[0]) as usize & 15, _mm256_movemask_pd(keep[1]) as usize & 15);
            let shuffles = transmute::<[[u32; 8]; 2], Word>([TO_FRONT[low], TO_FRONT[high]]);
            let x = transmute::<Real, Word>(x);
            let packed = transmute::<Word, [[f64; 4]; 2]>(halves!(_mm256_permutevar8x32_epi32, x, shuffles));
            to[..4].copy_from_slice(&packed[0]);
            to[low.count_ones() as usize..][..4].copy_from_slice(&packed[1]);
            (low.count_ones() + high.count_ones()) as usize
        }
        fn transpose(x: [Real; LANES]) -> [Real; LANES] {
            let mut out = x;
            for (from, to) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let [a, b, c, d] = [x[4 * to][from], x[4 * to + 1][from], x[4 * to + 2][from], x[4 * to + 3][from]];
                let (ab, cd) = ([_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b)], [_mm256_unpacklo_pd(c, d), _mm256_unpackhi_pd(c, d)]);
                [out[4 * from][to], out[4 * from + 1][to]] = halves!(_mm256_permute2f128_pd::<0x20>, ab, cd);
                [out[4 * from + 2][to], out[4 * from + 3][to]] = halves!(_mm256_permute2f128_pd::<0x31>, ab, cd);
            }
            out
        }
        fn pair(values: &[f64; 2]) -> Real { [_mm256_setr_pd(values[0], values[1], values[0], values[1]); 2] }
        fn pick(pair: Real, by: Word) -> Real { halves!(_mm256_permutevar_pd, pair, by) }
        fn load_words(from: &Words) -> Word { transmute::<Words, Word>(*from) }
        fn store_words(x: Word) -> Words { transmute::<Word, Words>(x) }
        fn splat_word(x: u64) -> Word { [_mm256_set1_epi64x(x as i64); 2] }
        fn wrapping_add(x: Word, y: Word) -> Word { halves!(_mm256_add_epi64, x, y) }
        fn and(x: Word, y: Word) -> Word { halves!(_mm256_and_si256, x, y) }
        fn xor(x: Word, y: Word) -> Word { halves!(_mm256_xor_si256, x, y) }
        fn shift_left(x: Word, by: u32) -> Word { halves!(_mm256_sllv_epi64, x, [_mm256_set1_epi64x(by.into()); 2]) }
        fn shift_right(x: Word, by: u32) -> Word { halves!(_mm256_srlv_epi64, x, [_mm256_set1_epi64x(by.into()); 2]) }
        fn swap_halves(x: Word) -> Word { halves!(_mm256_shuffle_epi32::<0b10_11_00_01>, x) }
        fn is_zero(x: Word) -> bool {
            let either = _mm256_or_si256(x[0], x[1]);
            _mm256_testz_si256(either, either) == 1
        }
        fn to_word(x: Real) -> Word { halves!(_mm256_castpd_si256, x) }
        fn reinterpret(x: Word) -> Real { halves!(_mm256_castsi256_pd, x) }
        fn to_bytes(x: Word) -> [Bytes; 8] {
            let [low, high] = halves!(_mm256_shuffle_epi8, x, transmute::<[[u8; 16]; 4], Word>([PAIR_BYTES; 4]));
            let even = _mm256_permute2x128_si256::<0x20>(low, high);
            let odd = _mm256_permute2x128_si256::<0x31>(low, high);
            let fours = [_mm256_unpacklo_epi16(even, odd), _mm256_unpackhi_epi16(even, odd)];
            let join = [_mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7); 2];
            transmute::<Word, [Bytes; 8]>(halves!(_mm256_permutevar8x32_epi32, fours, join))
        }
        fn widen(from: &Bytes) -> Word {
            let all = [_mm256_set1_epi64x(i64::from_le_bytes(*from)); 2];
            halves!(_mm256_srlv_epi64, all, [_mm256_setr_epi64x(0, 8, 16, 24), _mm256_setr_epi64x(32, 40, 48, 56)])
        }
    }

    #[inline(always)]
    fn add_where(self, bits: u8, sum: Real, x: Real) -> Real {
        self.mul_add(x, self.load(&WEIGHTS_OF[usize::from(bits)]), sum)
    }
}
