#include "signal/row_products.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <vector>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"
#include "runtime/threads.hpp"

namespace bcimi {
namespace {

// Trials from `begin` to `end`, a block of times after another.
template <class Sample>
bool some_trials(const TrialArray& x, size_t times, size_t begin, size_t end,
                 double (*copy)(const Sample*, size_t, double, double*), double* covariances) {
  const size_t n = x.channels, rows = round_up(n, kTileRows);
  const size_t block = round_up(divide_up(times, divide_up(times, kRowTimes)), kMaxLanes);
  const auto row = [&](size_t trial, size_t channel) {
    return static_cast<const Sample*>(x.samples) +
           static_cast<std::ptrdiff_t>(trial) * x.trial_stride +
           static_cast<std::ptrdiff_t>(channel) * x.channel_stride;
  };
  const Buffer<double> y(rows * kRowPitch, 0), products(rows * rows), sums(n);
  std::vector<const void*> ahead(rows);
  const double gain = 1 / static_cast<double>(times);
  bool finite = true;
  for (size_t trial = begin; trial < end; ++trial) {
    std::fill_n(products.data(), rows * rows, 0.0);
    std::fill_n(sums.data(), n, 0.0);
    for (size_t t = 0; t < times; t += block) {
      const size_t length = std::min(block, times - t);
      for (size_t c = 0; c < n; ++c)
        sums[c] += copy(row(trial, c) + t, length, row(trial, c)[0], &y[c * kRowPitch]);
      for (size_t c = 0; c < rows; ++c) {
        ahead[c] = t + length < times ? row(trial, c * n / rows) + t + length
                                      : row(std::min(trial + 1, end - 1), c * n / rows);
      }
      kernels().rows->add_products(y.data(), length, rows, ahead.data(), products.data());
      poll_interrupt();
    }
    double* const out = covariances + trial * n * n;
    for (size_t i = 0; i < n; ++i) {
      finite &= std::isfinite(sums[i]);
      const double mean = sums[i] * gain;
      for (size_t j = 0; j <= i; ++j)
        out[i * n + j] = out[j * n + i] = (products[i * rows + j] - mean * sums[j]) * gain;
    }
  }
  return finite;
}

}  // namespace

bool row_products(const TrialArray& x, size_t times, double* covariances) {
  const double work = 0.02 * static_cast<double>(x.trials * times * x.channels * (x.channels + 32));
  const size_t tasks = std::min(x.trials, threads_for(work));
  const RowKernels& table = *kernels().rows;
  std::atomic<bool> finite = true;
  parallel_for(tasks, work, [&](size_t task) {
    const size_t begin = task * x.trials / tasks, end = (task + 1) * x.trials / tasks;
    if (!(x.is_single ? some_trials(x, times, begin, end, table.copy_floats, covariances)
                      : some_trials(x, times, begin, end, table.copy, covariances))) {
      finite = false;
    }
  });
  return finite;
}

}  // namespace bcimi
