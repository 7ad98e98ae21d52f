//! Arithmetic on light in signed 16-bit lanes.
//!
//! A vector holds twice as many such numbers as 32-bit ones, and multiplies them faster. A sample gives
//! up its lowest bit, so that the difference of two fits.

use fearless_simd::{Simd, i16x16, i16x32, prelude::*, u16x16, u16x32};

/// The largest halved sample.
pub(crate) const WHITE: i16 = i16::MAX;

#[inline(always)]
pub(crate) fn halved(sample: u16) -> i16 {
    (sample >> 1) as i16
}

/// Back to 16 bits, from 0 to [`WHITE`]. Black and white stay so, and a result that is just what `own` was keeps that exact value.
#[inline(always)]
pub(crate) fn doubled(result: i16, own: u16) -> u16 {
    if result == halved(own) { own } else { (result as u16) << 1 | result.min(1) as u16 }
}

/// [`doubled`] for each lane. The samples of `own` are unsigned.
#[inline(always)]
pub(crate) fn all_doubled<S: Simd, V: SimdInt<S, Element = i16>>(results: V, own: V) -> V {
    results.simd_eq(all_halved(own)).select(own, (results + results) | results.cast_unsigned().min(1).bitcast::<V>())
}

/// [`halved`] for each lane. The `samples` are unsigned.
#[inline(always)]
pub(crate) fn all_halved<S: Simd, V: SimdInt<S, Element = i16>>(samples: V) -> V {
    (samples.cast_unsigned() >> 1).bitcast()
}

/// `value` times `fraction` / 32,768, rounded.
#[inline(always)]
pub(crate) fn part(value: i16, fraction: i16) -> i16 {
    ((i32::from(value) * i32::from(fraction) + (1 << 14)) >> 15) as i16
}

/// [`part`] for each lane.
#[inline(always)]
pub(crate) fn parts<S: Simd>(values: i16x16<S>, fractions: i16x16<S>) -> i16x16<S> {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = values.simd.level().as_avx2() {
        return i16x16::load_array(values.simd, x86::parts(avx2, values.to_array(), fractions.to_array()));
    }
    let (low, high) = values.widening_mul(fractions);
    ((low + (1 << 14)) >> 15).narrow((high + (1 << 14)) >> 15)
}

/// [`parts`] for twice as many lanes.
#[inline(always)]
pub(crate) fn wide_parts<S: Simd>(values: i16x32<S>, fractions: i16x32<S>) -> i16x32<S> {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = values.simd.level().as_avx512() {
        return i16x32::load_array(values.simd, x86::wide_parts(avx512, values.to_array(), fractions.to_array()));
    }
    let (values, fractions) = (values.split(), fractions.split());
    parts(values.0, fractions.0).combine(parts(values.1, fractions.1))
}

/// [`scale`](super::lanes::scale) for each lane.
#[inline(always)]
pub(crate) fn all_scaled<S: Simd>(values: u16x32<S>, factor: u16) -> u16x32<S> {
    each_scaled(values, u16x32::splat(values.simd, factor))
}

/// The same with a factor for each lane.
#[inline(always)]
pub(crate) fn each_scaled<S: Simd>(values: u16x32<S>, factors: u16x32<S>) -> u16x32<S> {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = values.simd.level().as_avx512() {
        return u16x32::load_array(values.simd, x86::wide_scaled(avx512, values.to_array(), factors.to_array()));
    }
    let (values, factors) = (values.split(), factors.split());
    half_scaled(values.0, factors.0).combine(half_scaled(values.1, factors.1))
}

#[inline(always)]
fn half_scaled<S: Simd>(values: u16x16<S>, factors: u16x16<S>) -> u16x16<S> {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = values.simd.level().as_avx2() {
        return u16x16::load_array(values.simd, x86::scaled(avx2, values.to_array(), factors.to_array()));
    }
    let (low, high) = values.widening_mul(factors);
    (low >> 16).narrow(high >> 16)
}

/// Each of the products is one instruction here.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::asm;
    use std::arch::x86_64::{__m256i, __m512i, _mm256_mulhrs_epi16, _mm512_mulhrs_epi16};

    use bytemuck::cast;
    use fearless_simd::{i16x32, kernel, prelude::*, u16x32};

    kernel!(
        #[inline(always)]
        pub fn parts(_simd: Avx2, values: [i16; 16], fractions: [i16; 16]) -> [i16; 16] {
            cast(_mm256_mulhrs_epi16(cast(values), cast(fractions)))
        }
    );
    kernel!(
        #[inline(always)]
        pub fn wide_parts(simd: Avx512, values: [i16; 32], fractions: [i16; 32]) -> [i16; 32] {
            let (values, fractions) = (i16x32::load_array(simd, values), i16x32::load_array(simd, fractions));
            i16x32::simd_from(simd, _mm512_mulhrs_epi16(values.into(), fractions.into())).to_array()
        }
    );
    // The compiler takes the intrinsic of the high product apart, and in a loop fails to put it together again.
    kernel!(
        #[inline(always)]
        pub fn scaled(_simd: Avx2, values: [u16; 16], factors: [u16; 16]) -> [u16; 16] {
            let [mut values, factors]: [__m256i; 2] = cast([values, factors]);
            // SAFETY: the instruction is part of AVX2, and touches only these registers.
            unsafe {
                asm!("vpmulhuw {0}, {0}, {1}", inout(ymm_reg) values, in(ymm_reg) factors, options(pure, nomem, nostack))
            };
            cast(values)
        }
    );
    kernel!(
        #[inline(always)]
        pub fn wide_scaled(simd: Avx512, values: [u16; 32], factors: [u16; 32]) -> [u16; 32] {
            let mut values: __m512i = u16x32::load_array(simd, values).into();
            let factors: __m512i = u16x32::load_array(simd, factors).into();
            // SAFETY: the instruction is part of AVX-512, and touches only these registers.
            unsafe {
                asm!("vpmulhuw {0}, {0}, {1}", inout(zmm_reg) values, in(zmm_reg) factors, options(pure, nomem, nostack))
            };
            u16x32::simd_from(simd, values).to_array()
        }
    );
}
