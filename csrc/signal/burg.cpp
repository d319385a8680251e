#include "bcimi/burg.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"
#include "runtime/threads.hpp"

namespace bcimi {
namespace {

constexpr double kTurn = 6.283185307179586;

// Calls run(job, first) for each vector of windows; `first` numbers its first window.
template <class Run>
void for_each_vector(WindowView view, size_t order, bool demean, size_t scratch_vectors,
                     const Run& run) {
  const size_t lanes = kernels().lanes, total = view.rows * view.windows;
  const size_t per_task = round_up(divide_up(1 << 15, view.length), lanes);
  const size_t scratch = std::max(scratch_vectors, 2 * (view.length + lanes)) * lanes;
  const double work = static_cast<double>(total * order * view.length);
  parallel_for(divide_up(total, per_task), 0.25 * work, [&](size_t task) {
    const Buffer<double> memory(scratch);
    BurgWindows job = {{}, 0, view.length, order, demean, memory.data()};
    size_t row = task * per_task / view.windows, window = task * per_task % view.windows;
    for (size_t first = task * per_task; first < std::min(total, (task + 1) * per_task);
         first += lanes) {
      job.count = std::min(lanes, total - first);
      for (size_t lane = 0; lane < lanes; ++lane) {
        job.input[lane] =
            view.x + static_cast<std::ptrdiff_t>(row) * view.stride + window * view.step;
        if (first + lane + 1 < total && ++window == view.windows) {
          window = 0;
          ++row;
        }
      }
      run(job, first);
    }
  });
}

void check_order(size_t order, size_t length) {
  if (order < 1 || order > kMaxBurgOrder || order >= length) {
    throw std::invalid_argument(
        "the order must be from 1 to 64, and less than the window's length");
  }
}

}  // namespace

void burg(WindowView view, size_t order, bool demean, double* a, double* residuals) {
  check_order(order, view.length);
  for_each_vector(view, order, demean, 0, [&](const BurgWindows& job, size_t first) {
    kernels().burg->coefficients(job, a + first * order, residuals + first);
  });
}

void burg_spectrum(WindowView view, size_t order, bool demean, Bins bins, double* power) {
  check_order(order, view.length);
  std::vector<double> midpoints(bins.count * bins.points);
  for (size_t i = 0; i < midpoints.size(); ++i) {
    const double share =
        (static_cast<double>(i % bins.points) + 0.5) / static_cast<double>(bins.points);
    midpoints[i] = bins.centers[i / bins.points] + bins.width * (share - 0.5);
    if (!(midpoints[i] >= 0 && midpoints[i] <= 0.5)) {
      throw std::invalid_argument("every bin must lie between 0 and half the sampling rate");
    }
  }
  if (midpoints.empty()) throw std::invalid_argument("a spectrum needs a bin and a point");
  // Overlapping bins share most of their midpoints.
  std::vector<size_t> rising(midpoints.size()), index(midpoints.size());
  std::iota(rising.begin(), rising.end(), size_t{0});
  std::sort(rising.begin(), rising.end(),
            [&](size_t i, size_t j) { return midpoints[i] < midpoints[j]; });
  std::vector<double> phasors;
  phasors.reserve(2 * order * (std::min<size_t>(midpoints.size(), 256) + kMaxLanes));
  size_t frequencies = 0;
  double last = -1;
  for (const size_t i : rising) {
    if (midpoints[i] - last > 2e-16) {
      last = midpoints[i];
      ++frequencies;
      const double cosine = std::cos(kTurn * last), sine = std::sin(kTurn * last);
      double real = 1, imaginary = 0;
      for (size_t k = 0; k < order; ++k) {  // by rotation: a live step would feel a sine apiece
        const double turned = real * cosine - imaginary * sine;
        imaginary = real * sine + imaginary * cosine;
        phasors.push_back(real = turned);
        phasors.push_back(imaginary);
      }
    }
    index[i] = frequencies - 1;
  }
  phasors.resize(2 * order * (frequencies + kMaxLanes));
  const BurgBins table = {phasors.data(), frequencies, index.data(), bins.count, bins.points};
  for_each_vector(view, order, demean, frequencies + bins.count + 2 * kMaxLanes,
                  [&](const BurgWindows& job, size_t first) {
                    kernels().burg->spectrum(job, table, power + first * bins.count);
                  });
}

}  // namespace bcimi
