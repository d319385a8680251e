// Products and inverses of small matrices, on which LAPACK spends most of its time in calls and
// pivoting. A tile of results stays in registers while the operands pass by.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

constexpr size_t kMostVectors = kLanes == 8 ? 5 : 3;  // with kTileRows, this fills the registers

template <size_t Vectors = kMostVectors>
void multiply_tile(size_t vectors, const double* weights, size_t inputs, size_t weight_pitch,
                   const double* x, size_t pitch, double* y) {
  if constexpr (Vectors > 1) {
    if (vectors < Vectors)
      return multiply_tile<Vectors - 1>(vectors, weights, inputs, weight_pitch, x, pitch, y);
  }
  Vec tile[kTileRows * Vectors];
  BCIMI_UNROLL
  for (size_t k = 0; k < kTileRows * Vectors; ++k) tile[k] = 0.0;
  for (size_t c = 0; c < inputs; ++c) {
    Vec columns[Vectors];
    BCIMI_UNROLL
    for (size_t v = 0; v < Vectors; ++v) columns[v] = load(x + c * pitch + v * kLanes);
    BCIMI_UNROLL
    for (size_t r = 0; r < kTileRows; ++r) {
      const Vec weight(weights[r * weight_pitch + c]);
      BCIMI_UNROLL
      for (size_t v = 0; v < Vectors; ++v)
        tile[r * Vectors + v] = xsimd::fma(weight, columns[v], tile[r * Vectors + v]);
    }
  }
  BCIMI_UNROLL
  for (size_t k = 0; k < kTileRows * Vectors; ++k)
    store(y + k / Vectors * pitch + k % Vectors * kLanes, tile[k]);
}

void multiply(const double* weights, size_t outputs, size_t inputs, size_t weight_pitch,
              const double* x, size_t columns, size_t pitch, double* y) {
  for (size_t left = (columns + kLanes - 1) / kLanes, at = 0; left;) {
    const size_t vectors = left <= kMostVectors ? left : smaller((left + 1) / 2, kMostVectors);
    for (size_t row = 0; row < outputs; row += kTileRows) {
      multiply_tile(vectors, weights + row * weight_pitch, inputs, weight_pitch, x + at, pitch,
                    y + row * pitch + at);
    }
    left -= vectors;
    at += vectors * kLanes;
  }
}

// The lanes are channels, and two sums hide the latency of the multiply-add.
void interpolate(const double* weights, size_t rows, const double* x, size_t columns, size_t pitch,
                 double* y) {
  for (size_t at = 0; at < columns; at += kLanes) {
    const Vec middle = load(x + rows / 2 * pitch + at);
    Vec even(0.0), odd(0.0);
    for (size_t k = 0; k < rows; k += 2) {
      even = xsimd::fma(Vec(weights[k]), load(x + k * pitch + at) - middle, even);
      odd = xsimd::fma(Vec(weights[k + 1]), load(x + (k + 1) * pitch + at) - middle, odd);
    }
    store(y + at, middle + (even + odd));
  }
}

// Gauss-Jordan steps among kTileRows rows, whose pivots start at column `first`.
void eliminate_within(double* rows, size_t first, size_t size, size_t pitch) {
  for (size_t j = 0; j < kTileRows; ++j) {
    double* const own = rows + j * pitch;
    const double inverse = 1 / own[first + j];
    double factors[kTileRows];
    for (size_t i = 0; i < kTileRows; ++i) {
      factors[i] = rows[i * pitch + first + j];
      rows[i * pitch + first + j] = i == j;
    }
    for (size_t at = 0; at < size; at += kLanes) {
      const Vec scaled = load(own + at) * inverse;
      BCIMI_UNROLL
      for (size_t i = 0; i < kTileRows; ++i) {
        double* const place = rows + i * pitch + at;
        store(place, i == j ? scaled : xsimd::fnma(Vec(factors[i]), scaled, load(place)));
      }
    }
  }
}

// Subtracts kTileRows pivot rows from two others.
BCIMI_INLINE void eliminate_from(double* two, const double* pivots, size_t first, size_t size,
                                 size_t pitch) {
  Vec factors[2][kTileRows];
  for (size_t j = 0; j < kTileRows; ++j) {
    factors[0][j] = two[first + j];
    factors[1][j] = two[pitch + first + j];
  }
  for (size_t at = 0; at < size; at += kLanes) {
    Vec upper = load(two + at), lower = load(two + pitch + at);
    BCIMI_UNROLL
    for (size_t j = 0; j < kTileRows; ++j) {
      const Vec pivot = load(pivots + j * pitch + at);
      upper = xsimd::fnma(factors[0][j], pivot, upper);
      lower = xsimd::fnma(factors[1][j], pivot, lower);
    }
    store(two + at, upper);
    store(two + pitch + at, lower);
  }
}

void invert(double* matrix, size_t size, size_t pitch) {
  const FlushDenormals flush;
  for (size_t first = 0; first < size; first += kTileRows) {
    double* const pivots = matrix + first * pitch;
    eliminate_within(pivots, first, size, pitch);
    // With 1 added to the pivots, the same subtraction also clears the other rows' factors.
    double diagonal[kTileRows];
    for (size_t j = 0; j < kTileRows; ++j) diagonal[j] = pivots[j * pitch + first + j]++;
    for (size_t row = 0; row < size; row += 2) {
      if (row < first || row >= first + kTileRows)
        eliminate_from(matrix + row * pitch, pivots, first, size, pitch);
    }
    for (size_t j = 0; j < kTileRows; ++j) pivots[j * pitch + first + j] = diagonal[j];
  }
}

}  // namespace

extern const MatrixKernels matrices = {multiply, invert, interpolate};

}  // namespace bcimi::BCIMI_ISA
