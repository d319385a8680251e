// Sums of products between rows that lie along time, as unfiltered trials do. Lanes take successive
// times, so nothing is transposed, and each tile asks for a part of the next block while it
// multiplies, so memory and arithmetic run together.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

template <class Sample>
double copy_row(const Sample* x, size_t times, double first, double* row) {
  Vec sums[4] = {0.0, 0.0, 0.0, 0.0};
  size_t t = 0;
  for (; t + 4 * kLanes <= times; t += 4 * kLanes) {
    BCIMI_UNROLL
    for (size_t i = 0; i < 4; ++i) {
      const Vec value = load_some(x + t + i * kLanes, kLanes, first) - first;
      store(row + t + i * kLanes, value);
      sums[i] += value;
    }
  }
  for (; t < times; t += kLanes) {
    const Vec value = load_some(x + t, smaller(kLanes, times - t), first) - first;
    store(row + t, value);
    sums[0] += value;
  }
  return xsimd::reduce_add((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

// No columns means the rows themselves, and then the lower triangle alone.
template <size_t Columns>
void add_row_tile(const double* rows, const double* columns, size_t times, const double* ahead,
                  size_t pitch, double* sums) {
  constexpr size_t kWidth = Columns ? Columns : kTileRows;
  Vec tile[kTileRows * kWidth];
  BCIMI_UNROLL
  for (size_t k = 0; k < kTileRows * kWidth; ++k) tile[k] = 0.0;
  for (size_t t = 0; t < times; t += kLanes) {
    prefetch(ahead, t);
    Vec own[kWidth];
    BCIMI_UNROLL
    for (size_t c = 0; c < kWidth; ++c) own[c] = in_register(load(columns + c * kRowPitch + t));
    BCIMI_UNROLL
    for (size_t r = 0; r < kTileRows; ++r) {
      const Vec value = Columns ? in_register(load(rows + r * kRowPitch + t)) : own[r % kWidth];
      BCIMI_UNROLL
      for (size_t c = 0; c < (Columns ? Columns : r + 1); ++c)
        tile[r * kWidth + c] = xsimd::fma(value, own[c], tile[r * kWidth + c]);
    }
  }
  BCIMI_UNROLL
  for (size_t k = 0; k < kTileRows * kWidth; ++k) {
    if (Columns || k % kWidth <= k / kWidth)
      sums[k / kWidth * pitch + k % kWidth] += xsimd::reduce_add(tile[k]);
  }
}

void add_row_products(const double* y, size_t times, size_t rows, const void* const* ahead,
                      double* sums) {
  const FlushDenormals flush;
  for (size_t row = 0; row < rows; row += kTileRows) {
    for (size_t column = 0, count; column <= row; column += count) {
      const size_t left = row - column;
      count = !left || kLanes == 8 ? kTileRows : left == 4 ? 2 : smaller(left, 3);
      const auto add = !left         ? add_row_tile<0>
                       : kLanes == 8 ? add_row_tile<4>
                       : count == 3  ? add_row_tile<3>
                                     : add_row_tile<2>;
      // The share of the triangle that is done picks the row to ask for.
      const size_t done = row * (row + kTileRows) + 2 * kTileRows * column;
      add(y + row * kRowPitch, y + column * kRowPitch, times,
          static_cast<const double*>(ahead[done / (rows + kTileRows)]), rows,
          sums + row * rows + column);
    }
  }
}

}  // namespace

extern const RowKernels rows = {copy_row<double>, copy_row<float>, add_row_products};

}  // namespace bcimi::BCIMI_ISA
