#include "information/all_pairs.hpp"

#include <algorithm>

#include "runtime/buffer.hpp"
#include "runtime/threads.hpp"

namespace bcimi {
namespace {

constexpr size_t kPanelRows = 2048, kTileColumns = 256;
constexpr double kToBaseTwo = 0.8493218002880191;  // sqrt(log2(e) / 2): K = 2^-(v[i] - v[j])^2
constexpr double kFarAway = 1e15;                  // pads the last vector, and adds nothing to it

// Sums over the upper triangle, a panel of rows at a time. Each task owns its columns' sums, and
// its share of the rows' sums is added afterwards.
void sum_pairs(void (*kernel)(const PairTile&), const double* v, const double* weights, size_t n,
               double* sums) {
  std::fill_n(sums, n, 0.0);
  const size_t pitch = std::min(n, kPanelRows);
  const Buffer<double> row_sums(divide_up(n, kTileColumns) * pitch);
  for (size_t top = 0; top < n; top += kPanelRows) {
    const size_t bottom = std::min(n, top + kPanelRows), tiles = divide_up(n - top, kTileColumns);
    const auto tile = [&](size_t k) {
      const size_t left = top + k * kTileColumns, right = std::min(n, left + kTileColumns);
      return PairTile{v,   weights, top, std::min(bottom, right), left, right, &row_sums[k * pitch],
                      sums};
    };
    // From the right, where the tiles are tallest, so that the threads finish together.
    parallel_for(tiles, 0.4 * static_cast<double>((bottom - top) * (n - top)),
                 [&](size_t k) { kernel(tile(tiles - 1 - k)); });
    for (size_t k = 0; k < tiles; ++k) {
      const PairTile done = tile(k);
      for (size_t i = top; i < done.row_end; ++i) sums[i] += done.row_sums[i - top];
    }
  }
}

}  // namespace

double log_density_by_pairs(const double* z, size_t n, Affine map, double* pull) {
  const Kernels& table = kernels();
  const size_t padded = round_up(n, kMaxLanes);
  const Buffer<double> memory(3 * padded);
  double *v = memory.data(), *weights = v + padded, *pulls = weights + padded;
  for (size_t i = 0; i < n; ++i) v[i] = (z[i] * map.scale - map.center) * (map.gain * kToBaseTwo);
  std::fill(v + n, v + padded, kFarAway);

  sum_pairs(table.pairs->density, v, nullptr, padded, weights);
  const double log_sum = table.arrays->invert_and_sum_logs(weights, n);
  if (pull) {
    sum_pairs(table.pairs->pull, v, weights, padded, pulls);
    for (size_t i = 0; i < n; ++i) pull[i] = pulls[i] * (1 / kToBaseTwo);
  }
  return log_sum;
}

}  // namespace bcimi
