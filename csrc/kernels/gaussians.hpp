// The exponential, cut down to what a Gaussian needs: a base of two, an argument that is never
// positive, and no special cases.
#pragma once

#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {

constexpr size_t kGaussians = 4;

// The vectors take each step together, so that no multiply-add waits for the one before it.
template <size_t Terms>
BCIMI_INLINE void horner_together(const double (&falling)[Terms], const Vec (&x)[kGaussians],
                                  Vec (&sums)[kGaussians]) {
  BCIMI_UNROLL
  for (size_t k = 0; k < Terms; ++k) {
    BCIMI_UNROLL
    for (size_t r = 0; r < kGaussians; ++r)
      sums[r] = k ? xsimd::fma(sums[r], x[r], Vec(falling[k])) : Vec(falling[0]);
  }
}

// 2^-(d e), for a product from 0 to 1e40: within 4e-16 of its value, or under 2^(1 - Floor) where
// that is.
template <int Floor = 600>
BCIMI_INLINE void exp2_of_minus(const Vec (&d)[kGaussians], const Vec (&e)[kGaussians],
                                Vec (&values)[kGaussians]) {
#if XSIMD_WITH_AVX512F
  // -d^2 = k / 16 + r. Two registers hold the sixteenth roots of two, which shortens the series.
  static constexpr double roots[16] = {
      1.0000000000000000, 1.0442737824274138, 1.0905077326652577, 1.1387886347566916,
      1.1892071150027210, 1.2418578120734840, 1.2968395546510096, 1.3542555469368927,
      1.4142135623730951, 1.4768261459394993, 1.5422108254079407, 1.6104903319492543,
      1.6817928305074290, 1.7562521603732995, 1.8340080864093424, 1.9152065613971474};
  static constexpr double series[] = {// Chebyshev fit of 2^r for |r| <= 1/32
                                      1.540375624545771e-4,
                                      1.333381881538924e-3,
                                      9.618129106525682e-3,
                                      5.550410865209357e-2,
                                      2.4022650695910086e-1,
                                      6.931471805599468e-1,
                                      1.0};
  const Vec rounder(kRounder / 16);
  Vec shifted[kGaussians], k[kGaussians], rest[kGaussians];
  BCIMI_UNROLL
  for (size_t r = 0; r < kGaussians; ++r) {
    shifted[r] = xsimd::fnma(d[r], e[r], rounder);
    k[r] = shifted[r] - rounder;
    rest[r] = _mm512_fnmsub_pd(d[r], e[r], k[r]);
  }
  horner_together(series, rest, values);
  BCIMI_UNROLL
  for (size_t r = 0; r < kGaussians; ++r) {
    const Vec root =
        _mm512_permutex2var_pd(load(roots), _mm512_castpd_si512(shifted[r]), load(roots + 8));
    values[r] = _mm512_scalef_pd(root * values[r], k[r]);
  }
#else
  // -d^2 = k + r. Adding k to the exponent's bits multiplies by 2^k.
  static constexpr double series[] = {// Chebyshev fit of 2^r for |r| <= 1/2
                                      7.072585949269223e-9,
                                      1.0208690299958306e-7,
                                      1.321544258792169e-6,
                                      1.5252657260200837e-5,
                                      1.540353044173605e-4,
                                      1.3333558230164974e-3,
                                      9.618129107606888e-3,
                                      5.550410866444772e-2,
                                      2.4022650695910097e-1,
                                      6.9314718055995e-1,
                                      1.0};
  Vec shifted[kGaussians], rest[kGaussians];
  BCIMI_UNROLL
  for (size_t r = 0; r < kGaussians; ++r) {
    const Vec square = xsimd::min(d[r] * e[r], Vec(static_cast<double>(Floor)));
    shifted[r] = kRounder - square;
    rest[r] = (kRounder - shifted[r]) - square;
  }
  horner_together(series, rest, values);
  BCIMI_UNROLL
  for (size_t r = 0; r < kGaussians; ++r) {
    values[r] = xsimd::bitwise_cast<double>(xsimd::bitwise_cast<std::uint64_t>(values[r]) +
                                            (xsimd::bitwise_cast<std::uint64_t>(shifted[r]) << 52));
  }
#endif
}

}  // namespace bcimi::BCIMI_ISA
