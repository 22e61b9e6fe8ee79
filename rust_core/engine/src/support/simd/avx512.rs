//! AVX-512: the eight lanes are one register.

use std::arch::asm;
use std::arch::x86_64::*;
use std::mem::transmute;

use super::{Bytes, Kernel, LANES, PAIR_BYTES, Reals, Simd, Words, intrinsics};

#[derive(Clone, Copy, Debug)]
pub struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }

    #[inline]
    pub fn enter<K: Kernel>(self, kernel: K) -> K::Output {
        #[target_feature(enable = "avx512f,avx512dq,avx512bw,popcnt")]
        fn enabled<K: Kernel>(simd: Avx512, kernel: K) -> K::Output {
            kernel.run(simd)
        }
        // SAFETY: `detect` found these features.
        unsafe { enabled(self, kernel) }
    }
}

/// Gathers pair k from each quarter of the register, for each k in turn.
const JOIN_PAIRS: [u16; 32] = [
    0, 8, 16, 24, 1, 9, 17, 25, 2, 10, 18, 26, 3, 11, 19, 27, 4, 12, 20, 28, 5, 13, 21, 29, 6, 14, 22, 30, 7, 15, 23,
    31,
];

#[target_feature(enable = "avx512f")]
#[inline]
fn settled(mut x: __m512d) -> __m512d {
    // SAFETY: the assembly is only a comment, so it runs no instruction and leaves `x` as it was.
    unsafe { asm!("/* {} */", inout(zmm_reg) x, options(nomem, nostack, preserves_flags)) };
    x
}

type Real = __m512d;
type Word = __m512i;

impl Simd for Avx512 {
    type Real = Real;
    type Word = Word;
    type Mask = __mmask8;
    const REGISTERS: usize = 32;

    // The transmutes are between plain numbers of one size, for which every bit pattern is valid.
    intrinsics! {
        fn load(from: &Reals) -> Real { transmute::<Reals, Real>(*from) }
        fn store(x: Real) -> Reals { transmute::<Real, Reals>(x) }
        fn splat(x: f64) -> Real { _mm512_set1_pd(x) }
        fn add(x: Real, y: Real) -> Real { _mm512_add_pd(x, y) }
        fn sub(x: Real, y: Real) -> Real { _mm512_sub_pd(x, y) }
        fn sqrt(x: Real) -> Real { _mm512_sqrt_pd(x) }
        fn floor(x: Real) -> Real { _mm512_roundscale_pd::<{ _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC }>(x) }
        fn mul(x: Real, y: Real) -> Real { _mm512_mul_pd(x, y) }
        fn div(x: Real, y: Real) -> Real { _mm512_div_pd(x, y) }
        fn mul_add(x: Real, y: Real, z: Real) -> Real { _mm512_fmadd_pd(x, y, z) }
        fn settle(x: Real) -> Real { settled(x) }
        fn min(x: Real, y: Real) -> Real { _mm512_min_pd(x, y) }
        fn max(x: Real, y: Real) -> Real { _mm512_max_pd(x, y) }
        fn at_least(x: Real, y: Real) -> __mmask8 { _mm512_cmp_pd_mask::<_CMP_GE_OQ>(x, y) }
        fn less(x: Real, y: Real) -> __mmask8 { _mm512_cmp_pd_mask::<_CMP_LT_OQ>(x, y) }
        fn equal(x: Real, y: Real) -> __mmask8 { _mm512_cmp_pd_mask::<_CMP_EQ_OQ>(x, y) }
        fn both(x: __mmask8, y: __mmask8) -> __mmask8 { _kand_mask8(x, y) }
        fn select(mask: __mmask8, yes: Real, no: Real) -> Real { _mm512_mask_blend_pd(mask, no, yes) }
        // In a register and merge-masked: the other forms are slow on Zen 4 and 5.
        fn compress(x: Real, keep: __mmask8, to: &mut [f64; LANES]) -> usize {
            *to = transmute::<Real, [f64; LANES]>(_mm512_mask_compress_pd(x, keep, x));
            keep.count_ones() as usize
        }
        fn transpose(x: [Real; LANES]) -> [Real; LANES] {
            // Three perfect shuffles.
            let (low, high) = (_mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11), _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15));
            let mut x = x;
            for _ in 0..3 {
                let before = x;
                for i in 0..LANES {
                    x[i] = _mm512_permutex2var_pd(before[i / 2], if i % 2 == 0 { low } else { high }, before[i / 2 + 4]);
                }
            }
            x
        }
        fn pair(values: &[f64; 2]) -> Real { _mm512_broadcast_f64x2(_mm_setr_pd(values[0], values[1])) }
        fn pick(pair: Real, by: Word) -> Real { _mm512_permutevar_pd(pair, by) }
        fn load_words(from: &Words) -> Word { transmute::<Words, Word>(*from) }
        fn store_words(x: Word) -> Words { transmute::<Word, Words>(x) }
        fn splat_word(x: u64) -> Word { _mm512_set1_epi64(x as i64) }
        fn wrapping_add(x: Word, y: Word) -> Word { _mm512_add_epi64(x, y) }
        fn and(x: Word, y: Word) -> Word { _mm512_and_si512(x, y) }
        fn xor(x: Word, y: Word) -> Word { _mm512_xor_si512(x, y) }
        fn shift_left(x: Word, by: u32) -> Word { _mm512_sllv_epi64(x, _mm512_set1_epi64(by.into())) }
        fn shift_right(x: Word, by: u32) -> Word { _mm512_srlv_epi64(x, _mm512_set1_epi64(by.into())) }
        fn rotate_left(x: Word, by: u32) -> Word { _mm512_rolv_epi64(x, _mm512_set1_epi64(by.into())) }
        fn is_zero(x: Word) -> bool { _mm512_test_epi64_mask(x, x) == 0 }
        fn to_word(x: Real) -> Word { _mm512_castpd_si512(x) }
        fn reinterpret(x: Word) -> Real { _mm512_castsi512_pd(x) }
        fn to_bytes(x: Word) -> [Bytes; 8] {
            let pairs = _mm512_shuffle_epi8(x, transmute::<[[u8; 16]; 4], Word>([PAIR_BYTES; 4]));
            transmute::<Word, [Bytes; 8]>(_mm512_permutexvar_epi16(transmute::<[u16; 32], Word>(JOIN_PAIRS), pairs))
        }
        fn widen(from: &Bytes) -> Word { _mm512_cvtepu8_epi64(_mm_cvtsi64_si128(i64::from_le_bytes(*from))) }
    }

    #[inline(always)]
    fn bits(self, mask: __mmask8) -> u8 {
        mask
    }

    #[inline(always)]
    fn mask(self, bits: u8) -> __mmask8 {
        bits
    }
}
