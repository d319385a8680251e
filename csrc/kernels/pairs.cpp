// Gaussian kernel sums over all pairs. Each pair is evaluated once and credited to both its ends,
// several rows share each load of the columns, and the exponential is cut down to what a Gaussian
// needs: a base of two, an argument that is never positive, and no special cases.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

constexpr size_t kRows = 4;

// The rows take each step together, so that no multiply-add waits for the one before it.
template <size_t Terms>
BCIMI_INLINE void horner(const double (&falling)[Terms], const Vec (&x)[kRows],
                         Vec (&sums)[kRows]) {
  BCIMI_UNROLL
  for (size_t k = 0; k < Terms; ++k) {
    BCIMI_UNROLL
    for (size_t r = 0; r < kRows; ++r)
      sums[r] = k ? xsimd::fma(sums[r], x[r], Vec(falling[k])) : Vec(falling[0]);
  }
}

// 2^-(d e), for a product from 0 to 1e40: within 4e-16 of its value, or under 1e-150 where that is.
BCIMI_INLINE void gaussians(const Vec (&d)[kRows], const Vec (&e)[kRows], Vec (&values)[kRows]) {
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
  Vec shifted[kRows], k[kRows], rest[kRows];
  BCIMI_UNROLL
  for (size_t r = 0; r < kRows; ++r) {
    shifted[r] = xsimd::fnma(d[r], e[r], rounder);
    k[r] = shifted[r] - rounder;
    rest[r] = _mm512_fnmsub_pd(d[r], e[r], k[r]);
  }
  horner(series, rest, values);
  BCIMI_UNROLL
  for (size_t r = 0; r < kRows; ++r) {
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
  Vec shifted[kRows], rest[kRows];
  BCIMI_UNROLL
  for (size_t r = 0; r < kRows; ++r) {
    const Vec square = xsimd::min(d[r] * e[r], Vec(600.0));
    shifted[r] = kRounder - square;
    rest[r] = (kRounder - shifted[r]) - square;
  }
  horner(series, rest, values);
  BCIMI_UNROLL
  for (size_t r = 0; r < kRows; ++r) {
    values[r] = xsimd::bitwise_cast<double>(xsimd::bitwise_cast<std::uint64_t>(values[r]) +
                                            (xsimd::bitwise_cast<std::uint64_t>(shifted[r]) << 52));
  }
#endif
}

// Rows [row, row + kRows) against columns [begin, end).
template <bool Pull>
BCIMI_INLINE void strip(const PairTile& tile, size_t row, size_t begin, size_t end,
                        Vec (&row_sums)[kRows]) {
  const double *v = tile.v, *weights = tile.weights;
  double* column_sums = tile.column_sums;
  Vec row_v[kRows], row_weight[kRows];
  for (size_t r = 0; r < kRows; ++r) {
    row_v[r] = v[row + r];
    row_weight[r] = Pull ? weights[row + r] : 0.0;
    row_sums[r] = 0.0;
  }
  for (size_t j = begin; j < end; j += kLanes) {
    const Vec column = load(v + j), weight = Pull ? load(weights + j) : Vec(0.0);
    Vec column_sum = load(column_sums + j);
    Vec distances[kRows], values[kRows];
    BCIMI_UNROLL
    for (size_t r = 0; r < kRows; ++r) distances[r] = row_v[r] - column;
    gaussians(distances, distances, values);
    BCIMI_UNROLL
    for (size_t r = 0; r < kRows; ++r) {
      const Vec d = distances[r], k = values[r];
      if constexpr (Pull) {
        const Vec lever = d * (row_weight[r] + weight);
        row_sums[r] = xsimd::fma(k, lever, row_sums[r]);
        column_sum = xsimd::fnma(k, lever, column_sum);
      } else {
        row_sums[r] += k;
        column_sum += k;
      }
    }
    store(column_sums + j, column_sum);
  }
}

template <bool Pull>
void sum_tile(const PairTile& tile) {
  const FlushDenormals flush;
  for (size_t row = tile.row_begin; row < tile.row_end; row += kRows) {
    Vec sums[kRows];
    size_t begin = tile.column_begin;
    if (row >= begin) {
      // A square on the diagonal holds each of its pairs twice, so only its columns are credited.
      const size_t diagonal = row - row % kMaxLanes;
      begin = diagonal + kMaxLanes;
      strip<Pull>(tile, row, diagonal, begin, sums);
    }
    strip<Pull>(tile, row, begin, tile.column_end, sums);
    for (size_t r = 0; r < kRows; ++r) {
      tile.row_sums[row + r - tile.row_begin] = xsimd::reduce_add(sums[r]);
    }
  }
}

// A row's sum is known before its pull is added, so that each kernel value serves both.
void joint(const JointRows& job) {
  static_assert(kRows == kTileRows);
  const FlushDenormals flush;
  const size_t pitch = job.pitch;
  const Vec ones[kRows] = {1.0, 1.0, 1.0, 1.0};
  for (size_t i = job.begin; i < job.end; i += kRows) {
    Vec sums[kRows] = {0.0, 0.0, 0.0, 0.0};
    for (size_t j = 0; j < pitch; j += kLanes) {
      Vec squares[kRows] = {0.0, 0.0, 0.0, 0.0}, values[kRows];
      for (const double* v = job.v; v < job.v + job.dimensions * pitch; v += pitch) {
        BCIMI_UNROLL
        for (size_t r = 0; r < kRows; ++r) {
          const Vec d = v[i + r] - load(v + j);
          squares[r] = xsimd::fma(d, d, squares[r]);
        }
      }
      gaussians(squares, ones, values);
      BCIMI_UNROLL
      for (size_t r = 0; r < kRows; ++r) {
        store(job.scratch + j * kRows + r * kLanes, values[r]);
        sums[r] += values[r];
      }
    }
    double weights[kRows];
    for (size_t r = 0; r < kRows; ++r)
      weights[r] = 1 / (job.sums[i + r] = xsimd::reduce_add(sums[r]));
    for (size_t at = 0; at < job.dimensions * pitch; at += pitch) {
      const double* const v = job.v + at;
      double* const pull = job.pull + at;
      Vec own[kRows] = {0.0, 0.0, 0.0, 0.0};
      const Vec rows[kRows] = {v[i], v[i + 1], v[i + 2], v[i + 3]};
      for (size_t j = 0; j < pitch; j += kLanes) {
        Vec column = load(pull + j);
        BCIMI_UNROLL
        for (size_t r = 0; r < kRows; ++r) {
          const Vec term = load(job.scratch + j * kRows + r * kLanes) * (rows[r] - load(v + j));
          own[r] += term;
          column = xsimd::fnma(term, Vec(weights[r]), column);
        }
        store(pull + j, column);
      }
      for (size_t r = 0; r < kRows; ++r) pull[i + r] += weights[r] * xsimd::reduce_add(own[r]);
    }
  }
}

}  // namespace

extern const PairKernels pairs = {sum_tile<false>, sum_tile<true>, joint};

}  // namespace bcimi::BCIMI_ISA
