// Products and inverses of small symmetric matrices. Each step is one loop: a tile of kTileRows
// rows stays in registers and gathers outer products. Symmetry and Cholesky's triangles halve the
// tiles.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

constexpr size_t kWidest = kLanes == 8 ? 5 : 3;  // in vectors, which fills the registers
constexpr size_t kNarrow = 3;                    // follows a triangle's edge more closely

template <size_t Vectors>
struct OuterTile {
  static constexpr size_t kCount = kTileRows * Vectors;
  Vec v[kCount];
  size_t pitch;

  BCIMI_INLINE explicit OuterTile(size_t row_pitch) : pitch(row_pitch) {
    BCIMI_UNROLL
    for (size_t k = 0; k < kCount; ++k) v[k] = 0.0;
  }

  BCIMI_INLINE size_t at(size_t k) const { return k / Vectors * pitch + k % Vectors * kLanes; }

  // Adds left[k][i] right[k][j] for the rows k from `begin` up to `end`.
  BCIMI_INLINE void gather(const double* left, const double* right, size_t begin, size_t end) {
    for (size_t row = begin * pitch; row < end * pitch; row += pitch) {
      Vec columns[Vectors];
      BCIMI_UNROLL
      for (size_t j = 0; j < Vectors; ++j) columns[j] = load(right + row + j * kLanes);
      BCIMI_UNROLL
      for (size_t k = 0; k < kCount; ++k)
        v[k] = xsimd::fma(Vec(left[row + k / Vectors]), columns[k % Vectors], v[k]);
    }
  }

  BCIMI_INLINE void subtract_from(const double* x) {
    BCIMI_UNROLL
    for (size_t k = 0; k < kCount; ++k) v[k] = load(x + at(k)) - v[k];
  }

  // Forward substitution, with what factor_diagonal() gave.
  BCIMI_INLINE void substitute(const double* pivots) {
    BCIMI_UNROLL
    for (size_t k = 0; k < kCount; ++k) {
      const size_t i = k / Vectors;
      BCIMI_UNROLL
      for (size_t j = 0; j < i; ++j)
        v[k] = xsimd::fnma(Vec(pivots[j * kTileRows + i]), v[j * Vectors + k % Vectors], v[k]);
      v[k] *= pivots[i * kTileRows + i];
    }
  }

  BCIMI_INLINE void write(double* y) const {
    BCIMI_UNROLL
    for (size_t k = 0; k < kCount; ++k) store(y + at(k), v[k]);
  }
};

template <size_t Vectors, class Visit>
BCIMI_INLINE void with_tile(size_t vectors, size_t pitch, size_t column, const Visit& visit) {
  if constexpr (Vectors > 1) {
    if (vectors < Vectors) return with_tile<Vectors - 1>(vectors, pitch, column, visit);
  }
  visit(OuterTile<Vectors>(pitch), column);
}

// Calls visit(zeros, column) for tiles of about equal width that cover the columns from `begin` on.
template <size_t Most, class Visit>
BCIMI_INLINE void across(size_t begin, size_t end, size_t pitch, const Visit& visit) {
  for (size_t column = begin / kLanes * kLanes, vectors; column < end; column += vectors * kLanes) {
    const size_t left = (end - column + kLanes - 1) / kLanes;
    vectors = left <= Most ? left : smaller((left + 1) / 2, Most);
    with_tile<Most>(vectors, pitch, column, visit);
  }
}

size_t padded_rows(size_t size) { return (size + kTileRows - 1) / kTileRows * kTileRows; }

void sandwich(const double* w, double* x, size_t size, size_t pitch, double* half) {
  const size_t rows = padded_rows(size);
  across<kWidest>(0, rows, pitch, [&](auto zeros, size_t column) {
    for (size_t row = 0; row < rows; row += kTileRows) {
      decltype(zeros) tile(pitch);
      tile.gather(x + row, w + column, 0, size);
      tile.write(half + row * pitch + column);
    }
  });
  for (size_t row = 0; row < rows; row += kTileRows) {
    across<kWidest>(row, rows, pitch, [&](auto tile, size_t column) {
      tile.gather(w + row, half + column, 0, size);
      tile.write(x + row * pitch + column);
    });
  }
}

BCIMI_INLINE double square_root(double x) {
#if XSIMD_WITH_SSE2  // a whole vector's takes longer
  return _mm_cvtsd_f64(_mm_sqrt_pd(_mm_set1_pd(x)));
#else
  return xsimd::sqrt(Vec(x)).first();
#endif
}

// The upper Cholesky factor of a square of kTileRows, with its diagonal inverted.
void factor_diagonal(const double* square, size_t pitch, double* pivots) {
  BCIMI_UNROLL
  for (size_t i = 0; i < kTileRows; ++i) {
    BCIMI_UNROLL
    for (size_t j = i; j < kTileRows; ++j) {
      double value = square[i * pitch + j];
      for (size_t k = 0; k < i; ++k) value -= pivots[k * kTileRows + i] * pivots[k * kTileRows + j];
      pivots[i * kTileRows + j] =
          j == i ? 1 / square_root(value) : value * pivots[i * kTileRows + i];
    }
  }
}

// x = U'U, then Y = inverse(U'), which is lower triangular, and then x = Y'Y.
void invert_symmetric(double* x, size_t size, size_t pitch, double* y) {
  const FlushDenormals flush;
  const size_t rows = padded_rows(size);
  double* const pivots = y + rows * pitch;
  for (size_t row = 0; row < rows; row += kTileRows) {
    across<kWidest>(row, rows, pitch, [&](auto tile, size_t column) {
      double* const own = x + row * pitch;
      tile.gather(x + row, x + column, 0, row);
      tile.subtract_from(own + column);
      if (column <= row) {
        tile.write(own + column);
        factor_diagonal(own + row, pitch, pivots + row * kTileRows);
      }
      tile.substitute(pivots + row * kTileRows);
      tile.write(own + column);
    });
  }
  for (size_t i = 0; i < rows; ++i) {
    for (size_t j = 0; j < rows; j += kLanes) store(y + i * pitch + j, Vec(0.0));
    y[i * pitch + i] = 1;
  }
  across<kNarrow>(0, rows, pitch, [&](auto zeros, size_t column) {
    const size_t first = column / kTileRows * kTileRows;
    for (size_t row = first; row < rows; row += kTileRows) {
      decltype(zeros) tile(pitch);
      tile.gather(x + row, y + column, first, row);
      tile.subtract_from(y + row * pitch + column);
      tile.substitute(pivots + row * kTileRows);
      tile.write(y + row * pitch + column);
    }
  });
  for (size_t row = 0; row < rows; row += kTileRows) {
    across<kNarrow>(row, rows, pitch, [&](auto tile, size_t column) {
      tile.gather(y + row, y + column, column < row ? row : column, size);
      tile.write(x + row * pitch + column);
    });
  }
}

}  // namespace

extern const SymmetricKernels symmetric = {sandwich, invert_symmetric};

}  // namespace bcimi::BCIMI_ISA
