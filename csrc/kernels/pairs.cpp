// Gaussian kernel sums over all pairs. Each pair is evaluated once and credited to both its ends,
// and several rows share each load of the columns.
#include "kernels/gaussians.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

constexpr size_t kRows = kGaussians;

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
    exp2_of_minus(distances, distances, values);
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
      exp2_of_minus(squares, ones, values);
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
