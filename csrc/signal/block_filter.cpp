#include "signal/block_filter.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace bcimi {

bool BlockFilter::is_accurate() const {
  constexpr double kLeastMargin = 1e-3;  // about the squared distance of a pair of poles
  bool accurate = sections <= kSectionsPerPass;
  for (size_t s = 0; s < sections; ++s)
    accurate &= 1 + field(s, 4) - std::abs(field(s, 3)) > kLeastMargin;
  return accurate;
}

// Each row is the plain recursion's answer to a single 1.
void BlockFilter::write_matrix(double* matrix) const {
  std::fill_n(matrix, kMatrixSize, 0.0);
  for (size_t row = 0; row < 2 * sections + kTimeBlock; ++row) {
    double *const y = matrix + row * kBlockPitch, *const state = y + kTimeBlock;
    (row < 2 * sections ? state[row] : y[row - 2 * sections]) = 1;
    for (size_t t = 0; t < kTimeBlock; ++t) {
      for (size_t s = 0; s < sections; ++s) {
        const double x = y[t];
        y[t] = field(s, 0) * x + state[2 * s];
        state[2 * s] = field(s, 1) * x + state[2 * s + 1] - field(s, 3) * y[t];
        state[2 * s + 1] = field(s, 2) * x - field(s, 4) * y[t];
      }
    }
  }
}

void BlockFilter::process(const double* matrix, double* state, size_t state_pitch, double* waiting,
                          const double* x, size_t times, double* y) const {
  constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
  const auto filter = kernels().cascades->filter_blocks;
  const size_t states = 2 * sections;
  alignas(64) double now[kTimeBlock] = {};
  for (size_t k = 0; k < states; ++k) now[k] = state[k * state_pitch];
  size_t count = waiting[0] > 0 && waiting[0] < kTimeBlock ? static_cast<size_t>(waiting[0]) : 0;
  for (size_t t = 0; t < times;) {
    if (!std::isfinite(x[t])) {
      y[t++] = now[0] = kNaN;
      continue;
    }
    if (!std::isfinite(now[0])) {
      for (size_t k = 0; k < states; ++k) now[k] = field(k / 2, 5 + k % 2) * x[t];
      count = 0;
    }
    if (!count)
      t += kTimeBlock * filter(matrix, sections, now, x + t, (times - t) / kTimeBlock, y + t);

    // A block that is unfinished or has a gap. What follows is taken as 0, which changes no output.
    alignas(64) double block[kTimeBlock] = {}, next[kTimeBlock];
    const size_t known = count;
    std::copy_n(waiting + 1, known, block);
    while (count < kTimeBlock && t < times && std::isfinite(x[t])) block[count++] = x[t++];
    if (count == known) continue;
    std::copy_n(block, kTimeBlock - 1, waiting + 1);
    std::copy_n(now, kTimeBlock, next);
    if (!filter(matrix, sections, next, block, 1, block)) {  // the states overflowed
      std::fill_n(block, kTimeBlock, next[0] = kNaN);
    }
    std::copy(block + known, block + count, y + t - (count - known));
    if (count < kTimeBlock) continue;
    std::copy_n(next, kTimeBlock, now);
    count = 0;
  }
  waiting[0] = static_cast<double>(count);
  for (size_t k = 0; k < states; ++k) state[k * state_pitch] = now[k];
}

}  // namespace bcimi
