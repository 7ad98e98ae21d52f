//! Arithmetic on light in signed 16-bit lanes. `shaders/shared/fixed.wgsl` is its twin.
//!
//! A vector holds twice as many such numbers as 32-bit ones, and multiplies them faster. A sample gives
//! up its lowest bit, so that the difference of two fits.

use fearless_simd::{Simd, i16x16, prelude::*, u16x16};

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

/// [`doubled`] for each lane.
#[inline(always)]
pub(crate) fn all_doubled<S: Simd>(results: i16x16<S>, own: u16x16<S>) -> u16x16<S> {
    let results: u16x16<S> = results.bitcast();
    results.simd_eq(own >> 1).select(own, results << 1 | results.min(1))
}

/// `value` times `fraction` / 32,768, rounded.
#[inline(always)]
pub(crate) fn part(value: i16, fraction: i16) -> i16 {
    ((i32::from(value) * i32::from(fraction) + (1 << 14)) >> 15) as i16
}

/// [`part`] for each lane.
#[inline(always)]
pub(crate) fn parts<S: Simd>(values: i16x16<S>, fractions: i16x16<S>) -> i16x16<S> {
    let simd = values.simd;
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = simd.level().as_avx2() {
        return i16x16::load_array(simd, in_one_instruction(avx2, values.to_array(), fractions.to_array()));
    }
    let (low, high) = values.widening_mul(fractions);
    ((low + (1 << 14)) >> 15).narrow((high + (1 << 14)) >> 15)
}

/// [`scale`](super::lanes::scale) for each lane. The compiler does not find its instruction if `factor` is not a constant.
#[inline(always)]
pub(crate) fn all_scaled<S: Simd>(values: u16x16<S>, factor: u16) -> u16x16<S> {
    let simd = values.simd;
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = simd.level().as_avx2() {
        return u16x16::load_array(simd, high_halves(avx2, values.to_array(), factor));
    }
    let (low, high) = values.widening_mul(u16x16::splat(simd, factor));
    (low >> 16).narrow(high >> 16)
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn high_halves(simd: Avx2, values: [u16; 16], factor: u16) -> [u16; 16] {
        let (values, factors) = (u16x16::load_array(simd, values), u16x16::splat(simd, factor));
        u16x16::simd_from(simd, std::arch::x86_64::_mm256_mulhi_epu16(values.into(), factors.into())).to_array()
    }
);

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn in_one_instruction(simd: Avx2, values: [i16; 16], fractions: [i16; 16]) -> [i16; 16] {
        let (values, fractions) = (i16x16::load_array(simd, values), i16x16::load_array(simd, fractions));
        i16x16::simd_from(simd, std::arch::x86_64::_mm256_mulhrs_epi16(values.into(), fractions.into())).to_array()
    }
);
