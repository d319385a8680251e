// R inverse(A) R for many small matrices, in single precision. Each lane takes another matrix, so
// the code is that for one matrix, no lane is idle on a triangle's edge, and a pivot's root and
// division serve all lanes. A matrix lies in panels of kPanel columns, each (rows, kPanel).
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

using Singles = xsimd::batch<float, BCIMI_ARCH>;
constexpr size_t kCount = 2 * kLanes, kCells = kPanel * kPanel;

// Interleaving two rows makes a double of each pair.
BCIMI_INLINE void transpose_singles(Singles (&rows)[kCount]) {
  Vec low[kLanes], high[kLanes];
  BCIMI_UNROLL
  for (size_t i = 0; i < kLanes; ++i) {
    low[i] = xsimd::bitwise_cast<double>(xsimd::zip_lo(rows[2 * i], rows[2 * i + 1]));
    high[i] = xsimd::bitwise_cast<double>(xsimd::zip_hi(rows[2 * i], rows[2 * i + 1]));
  }
  transpose(low), transpose(high);
  BCIMI_UNROLL
  for (size_t i = 0; i < kLanes; ++i) {
    rows[i] = xsimd::bitwise_cast<float>(low[i]);
    rows[kLanes + i] = xsimd::bitwise_cast<float>(high[i]);
  }
}

// A square of kCount values.
BCIMI_INLINE void move_turned(const float* from, size_t from_pitch, float* to, size_t to_pitch) {
  Singles rows[kCount];
  BCIMI_UNROLL
  for (size_t i = 0; i < kCount; ++i) rows[i] = Singles::load_unaligned(from + i * from_pitch);
  transpose_singles(rows);
  BCIMI_UNROLL
  for (size_t i = 0; i < kCount; ++i) rows[i].store_unaligned(to + i * to_pitch);
}

// Subtracts the outer products of two panels' first rows.
BCIMI_INLINE void take_products(const Singles* left, const Singles* right, size_t rows,
                                Singles (&tile)[kCells]) {
  for (const Singles* end = left + rows * kPanel; left < end; left += kPanel, right += kPanel) {
    BCIMI_UNROLL
    for (size_t k = 0; k < kCells; ++k)
      tile[k] = xsimd::fnma(left[k / kPanel], right[k % kPanel], tile[k]);
  }
}

// Forward substitution, with a factor whose diagonal is inverted. `Own` finds that factor.
template <bool Own>
BCIMI_INLINE void finish_tile(const Singles* factor, Singles (&tile)[kCells], Singles* place) {
  BCIMI_UNROLL
  for (size_t k = 0; k < kCells; ++k) {
    const size_t i = k / kPanel, j = k % kPanel;
    if (Own && j < i) continue;
    const Singles* const u = Own ? tile : factor;
    BCIMI_UNROLL
    for (size_t r = 0; r < i; ++r)
      tile[k] = xsimd::fnma(u[r * kPanel + i], tile[r * kPanel + j], tile[k]);
    tile[k] = Own && i == j ? 1.0f / xsimd::sqrt(tile[k]) : tile[k] * u[i * (kPanel + 1)];
    place[k] = tile[k];
  }
}

struct Panels {
  Singles* at(size_t row, size_t column) const {
    return data + column / kPanel * pitch + row * kPanel + column % kPanel;
  }
  Singles* data;
  size_t pitch;
};

// A = U'U in place, and Y = inverse(U') R.
void factor_and_solve(const Panels& u, const float* root, size_t rows, const Panels& y) {
  for (size_t row = 0; row < rows; row += kPanel) {
    Singles tile[kCells];
    const auto step = [&](const Panels& x, size_t column, const auto& start) {
      BCIMI_UNROLL
      for (size_t k = 0; k < kCells; ++k) tile[k] = start(k);
      take_products(u.at(0, row), x.at(0, column), row, tile);
    };
    step(u, row, [&](size_t k) { return u.at(row, row)[k]; });
    finish_tile<true>(nullptr, tile, u.at(row, row));
    for (size_t column = row + kPanel; column < rows; column += kPanel) {
      step(u, column, [&](size_t k) { return u.at(row, column)[k]; });
      finish_tile<false>(u.at(row, row), tile, u.at(row, column));
    }
    for (size_t column = 0; column < rows; column += kPanel) {
      const float* const own = root + row * rows + column;
      step(y, column, [&](size_t k) { return Singles(own[k / kPanel * rows + k % kPanel]); });
      finish_tile<false>(u.at(row, row), tile, y.at(row, column));
    }
  }
}

void tangents(const TangentLanes& job) {
  const FlushDenormals flush;
  const size_t n = job.size, rows = (n + kPanel - 1) / kPanel * kPanel, entries = n * (n + 1) / 2;
  Singles* const packed = reinterpret_cast<Singles*>(job.scratch);
  const size_t pitch = rows * kPanel + 1, matrix = rows / kPanel * pitch;
  const Panels u = {packed + job.pitch, pitch}, y = {u.data + matrix, pitch};
  for (size_t e = 0; e < entries; e += kCount)
    move_turned(job.triangles + e, job.pitch, job.scratch + e * kCount, kCount);
  Singles sums[4] = {0.0f, 0.0f, 0.0f, 0.0f};
  for (size_t e = 0; e < entries; e += 4) {
    BCIMI_UNROLL
    for (size_t k = 0; k < 4; ++k) {
      if (e + k < entries) sums[k] = xsimd::fma(packed[e + k], Singles(job.metric[e + k]), sums[k]);
    }
  }
  const Singles scale = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  scale.store_unaligned(job.scales);
  for (size_t i = 0, e = 0; i < rows; ++i) {
    for (size_t j = i; j < n; ++j, ++e)
      *u.at(i, j) = xsimd::fma(scale, Singles(job.mean[e]), packed[e]);
    for (size_t j = i < n ? n : i; j < rows; ++j) *u.at(i, j) = Singles(i == j ? 1.0f : 0.0f);
  }
  factor_and_solve(u, job.root, rows, y);
  Singles trace(0.0f);
  const Singles factor = scale + scale;
  const auto place = [&](size_t i, size_t j) { return packed + i * (2 * n - i - 1) / 2 + j; };
  for (size_t row = 0; row < rows; row += kPanel) {
    for (size_t column = row; column < rows; column += kPanel) {
      Singles tile[kCells];
      BCIMI_UNROLL
      for (size_t k = 0; k < kCells; ++k) tile[k] = 0.0f;
      take_products(y.at(0, row), y.at(0, column), n, tile);
      BCIMI_UNROLL
      for (size_t k = 0; k < kCells; ++k) {
        const size_t i = row + k / kPanel, j = column + k % kPanel;
        if (i <= j && j < n) *place(i, j) = factor * tile[k];
      }
    }
  }
  for (size_t i = 0; i < n; ++i) trace += *place(i, i);
  trace /= static_cast<float>(n);
  for (size_t i = 0; i < n; ++i) *place(i, i) -= trace;
  for (size_t e = 0; e < entries; e += kCount)
    move_turned(job.scratch + e * kCount, kCount, job.triangles + e, job.pitch);
}

}  // namespace

extern const CongruenceKernels congruences = {tangents};

}  // namespace bcimi::BCIMI_ISA
