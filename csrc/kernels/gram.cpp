// Sums of products between channels: the lower triangle of y' y, for y of (times, channels). A tile
// of sums stays in registers over the whole stretch, and each sample adds an outer product to it.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

constexpr size_t kGramRows = kLanes == 8 ? 8 : 4;  // with three vectors, this fills the registers

template <size_t Vectors>
void add_tile(const double* y, size_t times, size_t pitch, size_t row, size_t column, bool fresh,
              double* sums) {
  Vec tile[kGramRows][Vectors];
  BCIMI_UNROLL
  for (size_t r = 0; r < kGramRows; ++r) {
    BCIMI_UNROLL
    for (size_t v = 0; v < Vectors; ++v) tile[r][v] = 0.0;
  }
  const auto channel = [&](size_t c) { return y + c / kMaxLanes * kStrip + c % kMaxLanes; };
  const double *rows = channel(row), *starts[Vectors];
  for (size_t v = 0; v < Vectors; ++v) starts[v] = channel(column + v * kLanes);
  for (size_t at = 0; at < times * kMaxLanes; at += kMaxLanes) {
    Vec columns[Vectors];
    BCIMI_UNROLL
    for (size_t v = 0; v < Vectors; ++v) columns[v] = load(starts[v] + at);
    BCIMI_UNROLL
    for (size_t r = 0; r < kGramRows; ++r) {
      const Vec value(rows[at + r]);
      BCIMI_UNROLL
      for (size_t v = 0; v < Vectors; ++v) tile[r][v] = xsimd::fma(value, columns[v], tile[r][v]);
    }
  }
  BCIMI_UNROLL
  for (size_t r = 0; r < kGramRows; ++r) {
    BCIMI_UNROLL
    for (size_t v = 0; v < Vectors; ++v) {
      double* sum = sums + (row + r) * pitch + column + v * kLanes;
      store(sum, fresh ? tile[r][v] : tile[r][v] + load(sum));
    }
  }
}

void add_products(const double* y, size_t times, size_t channels, size_t pitch, bool fresh,
                  double* sums) {
  const FlushDenormals flush;
  for (size_t row = 0; row < channels; row += kGramRows) {
    for (size_t column = 0; column < row + kGramRows;) {
      const size_t left = (row + kGramRows - column) / kLanes;
      const size_t vectors = left == 4 ? 2 : smaller(left, 3);
      const auto add = vectors == 3 ? add_tile<3> : vectors == 2 ? add_tile<2> : add_tile<1>;
      add(y, times, pitch, row, column, fresh, sums);
      column += vectors * kLanes;
    }
  }
}

void add_blocks(const double* blocks, size_t count, size_t channels, size_t pitch, double weight,
                double* total) {
  for (size_t row = 0; row < channels; ++row) {
    for (size_t at = row * pitch; at <= row * pitch + row; at += kLanes) {
      Vec sum = load(blocks + at);
      for (size_t k = 1; k < count; ++k) sum += load(blocks + k * pitch * pitch + at);
      store(total + at, xsimd::fma(sum, Vec(weight), load(total + at)));
    }
  }
}

void unpack(const double* blocks, size_t count, size_t channels, size_t pitch, double weight,
            double* matrix) {
  for (size_t row = 0; row < channels; row += kLanes) {
    const size_t rows = smaller(kLanes, channels - row);
    for (size_t column = 0; column <= row; column += kLanes) {
      const double* from = blocks + row * pitch + column;
      Vec tile[kLanes];
      BCIMI_UNROLL
      for (size_t i = 0; i < kLanes; ++i) tile[i] = load(from + i * pitch);
      for (size_t k = 1; k < count; ++k) {
        BCIMI_UNROLL
        for (size_t i = 0; i < kLanes; ++i) tile[i] += load(from + (k * pitch + i) * pitch);
      }
      BCIMI_UNROLL
      for (size_t i = 0; i < kLanes; ++i) {
        tile[i] *= weight;
        if (i < rows && column < row) store(matrix + (row + i) * channels + column, tile[i]);
      }
      transpose(tile);
      BCIMI_UNROLL
      for (size_t i = 0; i < kLanes; ++i) {
        if (column + i < channels)
          store_some(matrix + (column + i) * channels + row, rows, tile[i]);
      }
    }
  }
}

void add_sums(const double* y, size_t times, size_t channels, double* sums) {
  for (size_t c = 0; c < channels; c += kLanes) {
    const double* own = y + c / kMaxLanes * kStrip + c % kMaxLanes;
    Vec even = load(sums + c), odd(0.0);
    size_t t = 0;
    for (; t + 2 <= times; t += 2) {
      even += load(own + t * kMaxLanes);
      odd += load(own + (t + 1) * kMaxLanes);
    }
    store(sums + c, even + (t < times ? odd + load(own + t * kMaxLanes) : odd));
  }
}

}  // namespace

extern const GramKernels gram = {add_products, add_blocks, unpack, add_sums};

}  // namespace bcimi::BCIMI_ISA
