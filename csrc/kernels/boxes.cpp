// The steps of the linear-time Gauss transform (information/boxed_points.hpp). The points of a box
// lie together, so every step is a run of multiply-adds with shared coefficients: no exponential,
// no gather, and about one operation a term.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

BoxRange locate(const double* z, size_t n, Affine map, std::int32_t* box, double* t) {
  std::int32_t low = INT32_MAX, high = INT32_MIN;
  for (size_t i = 0; i < n; ++i) {  // compilers vectorise this, the narrowing included
    const double u = (z[i] * map.scale - map.center) * map.gain;
    const double nearest = (u + kRounder) - kRounder;
    const auto index = static_cast<std::int32_t>(nearest);
    box[i] = index;
    t[i] = 2 * (u - nearest);
    low = index < low ? index : low;
    high = index > high ? index : high;
  }
  return {low, high};
}

// Moments First to First + Count. w t^(4a + b) is one multiply-add of w t^4a and t^b.
template <size_t First, size_t Count>
BCIMI_INLINE void some_moments(const double* t, const double* weights, size_t n, double* moments) {
  Vec sums[Count];
  for (Vec& sum : sums) sum = 0.0;
  const auto add = [&](Vec t1, Vec w) {
    const Vec t2 = t1 * t1, t3 = t2 * t1, t4 = t2 * t2;
    if constexpr (First == 8) w *= t4 * t4;
    BCIMI_UNROLL
    for (size_t k = 0; k < Count; k += 4) {
      sums[k] += w;
      sums[k + 1] = xsimd::fma(w, t1, sums[k + 1]);
      sums[k + 2] = xsimd::fma(w, t2, sums[k + 2]);
      sums[k + 3] = xsimd::fma(w, t3, sums[k + 3]);
      w *= t4;
    }
  };
  size_t i = 0;
  for (; i + kLanes <= n; i += kLanes) add(load(t + i), weights ? load(weights + i) : Vec(1.0));
  if (const size_t left = n - i) {
    const Vec ones = xsimd::select(first_lanes(left), Vec(1.0), Vec(0.0));
    add(load_some(t + i, left, 0), weights ? load_some(weights + i, left, 0) : ones);
  }
  BCIMI_UNROLL
  for (size_t k = 0; k < Count; k += kLanes) {
    Vec square[kLanes];
    for (size_t r = 0; r < kLanes; ++r) square[r] = sums[k + r];
    transpose(square);
    for (size_t r = 1; r < kLanes; ++r) square[0] += square[r];
    store(moments + First + k, square[0]);
  }
}

void moments(const double* t, const double* weights, size_t n, double* out) {
  const FlushDenormals flush;
  if constexpr (kLanes == 8) {
    some_moments<0, kTerms>(t, weights, n, out);
  } else {  // in halves, to fit in sixteen registers
    some_moments<0, 8>(t, weights, n, out);
    some_moments<8, 8>(t, weights, n, out);
  }
}

void translate(const double* const* matrices, const double* const* moments, size_t sources,
               double* polynomial) {
  const FlushDenormals flush;
  constexpr size_t kVectors = kTerms / kLanes, kChains = 8 / kVectors;
  Vec sums[kChains][kVectors];
  for (auto& chain : sums) {
    for (Vec& sum : chain) sum = 0.0;
  }
  for (size_t s = 0; s < sources; ++s) {
    BCIMI_UNROLL
    for (size_t k = 0; k < kTerms; ++k) {
      BCIMI_UNROLL
      for (size_t m = 0; m < kVectors; ++m) {
        Vec& sum = sums[k % kChains][m];
        sum = xsimd::fma(load(matrices[s] + k * kTerms + m * kLanes), Vec(moments[s][k]), sum);
      }
    }
  }
  for (size_t m = 0; m < kVectors; ++m) {
    for (size_t c = 1; c < kChains; ++c) sums[0][m] += sums[c][m];
    store(polynomial + m * kLanes, sums[0][m]);
  }
}

// Horner's rule for several polynomials at several vectors of points, since one chain alone would
// wait on each multiply-add. Hands each vector's values to emit(offset, count, values).
template <size_t Polynomials, size_t Terms, size_t Vectors, class Emit>
BCIMI_INLINE void horner_block(const double* t, size_t offset, size_t count,
                               const double (&rising)[Polynomials][Terms], Emit emit) {
  Vec x[Vectors], values[Vectors][Polynomials];
  for (size_t v = 0; v < Vectors; ++v) {
    x[v] = load_some(t + offset + v * kLanes, count, 0);
    for (size_t p = 0; p < Polynomials; ++p) values[v][p] = rising[p][Terms - 1];
  }
  BCIMI_UNROLL
  for (size_t k = 2; k <= Terms; ++k) {
    for (size_t p = 0; p < Polynomials; ++p) {
      const Vec coefficient(rising[p][Terms - k]);
      BCIMI_UNROLL
      for (size_t v = 0; v < Vectors; ++v) {
        values[v][p] = xsimd::fma(values[v][p], x[v], coefficient);
      }
    }
  }
  BCIMI_UNROLL
  for (size_t v = 0; v < Vectors; ++v) emit(offset + v * kLanes, count, values[v]);
}

template <size_t Polynomials, size_t Terms, class Emit>
BCIMI_INLINE void horner(const double* t, size_t n, const double (&rising)[Polynomials][Terms],
                         Emit emit) {
  constexpr size_t kVectors = 8 / Polynomials;
  size_t i = 0;
  for (; i + kVectors * kLanes <= n; i += kVectors * kLanes) {
    horner_block<Polynomials, Terms, kVectors>(t, i, kLanes, rising, emit);
  }
  for (; i < n; i += kLanes) {
    horner_block<Polynomials, Terms, 1>(t, i, smaller(kLanes, n - i), rising, emit);
  }
}

void evaluate(const double* t, size_t n, const double* polynomial, double* values) {
  double rising[1][kTerms];
  for (size_t k = 0; k < kTerms; ++k) rising[0][k] = polynomial[k];
  horner(t, n, rising,
         [=](size_t i, size_t count, const Vec* value) { store_some(values + i, count, *value); });
}

void pull(const double* t, const double* weights, size_t n, const double* first,
          const double* second, double* out) {
  double slopes[2][kTerms - 1];
  for (int k = 1; k < static_cast<int>(kTerms); ++k) {
    slopes[0][k - 1] = -2 * k * first[k];
    slopes[1][k - 1] = -2 * k * second[k];
  }
  horner(t, n, slopes, [=](size_t i, size_t count, const Vec* slope) {
    store_some(out + i, count, xsimd::fma(load_some(weights + i, count, 0), slope[0], slope[1]));
  });
}

}  // namespace

extern const BoxKernels boxes = {locate, moments, translate, evaluate, pull};

}  // namespace bcimi::BCIMI_ISA
