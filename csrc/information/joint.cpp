#include "information/joint.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"
#include "runtime/threads.hpp"

namespace bcimi {

double joint_log_density(const double* u, size_t n, size_t dimensions, double* pull) {
  constexpr size_t kMostTasks = 8;
  constexpr double kFar = 1e7;  // where the padding lies, in bandwidths
  const double scale = std::sqrt(0.5 / std::log(2.0));
  const size_t pitch = round_up(n, kMaxLanes), size = dimensions * pitch;
  const size_t rows = round_up(divide_up(pitch, kMostTasks), 8 * kMaxLanes),
               tasks = divide_up(pitch, rows);
  const Buffer<double> v(size, kFar), pulls(tasks * size, 0), sums(pitch);
  for (size_t k = 0; k < n * dimensions; ++k)
    v[k % dimensions * pitch + k / dimensions] = scale * u[k];
  parallel_for(tasks, static_cast<double>(n * n), [&](size_t task) {
    const Buffer<double> scratch(kTileRows * pitch);
    kernels().pairs->joint({v.data(), dimensions, pitch, task * rows,
                            std::min(pitch, (task + 1) * rows), scratch.data(), sums.data(),
                            &pulls[task * size]});
  });
  for (size_t k = 0; k < n * dimensions; ++k) {
    double total = 0;
    for (size_t task = 0; task < tasks; ++task)
      total += pulls[task * size + k % dimensions * pitch + k / dimensions];
    pull[k] = total / scale;
  }
  return kernels().arrays->invert_and_sum_logs(sums.data(), n);
}

void gaussians(double* products, const double* row_halves, size_t rows, const double* column_halves,
               size_t columns) {
  parallel_for(rows, static_cast<double>(2 * rows * columns), [&](size_t row) {
    kernels().arrays->gaussians(products + row * columns, columns, column_halves, row_halves[row]);
  });
}

}  // namespace bcimi
