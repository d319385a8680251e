#include "bcimi/burg.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <vector>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"
#include "runtime/threads.hpp"
#include "signal/burg_spectrum.hpp"

namespace bcimi {
namespace {

constexpr double kTurn = 6.283185307179586;

// The doubles that a task needs, with room for so many vectors of its own.
size_t scratch_for(size_t length, size_t vectors) {
  return std::max(vectors, 2 * (length + kMaxLanes)) * kMaxLanes;
}

// Calls run(job, first) for each vector of windows; `first` numbers its first window. The first
// task takes `scratch`, unless that is null, and is the only one if the work stays on this thread.
template <class Run>
void for_each_vector(WindowView view, size_t order, bool demean, size_t scratch_size,
                     double* scratch, const Run& run) {
  const size_t lanes = kernels().lanes, total = view.rows * view.windows;
  const double work = 0.25 * static_cast<double>(total * order * view.length);
  const bool alone = scratch && threads_for(work) == 1;
  const size_t per_task = round_up(alone ? total : divide_up(1 << 15, view.length), lanes);
  parallel_for(divide_up(total, per_task), work, [&](size_t task) {
    std::optional<Buffer<double>> own;
    double* const memory = scratch && !task ? scratch : own.emplace(scratch_size).data();
    BurgWindows job = {{}, 0, view.length, order, demean, memory};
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
  for_each_vector(view, order, demean, scratch_for(view.length, 0), nullptr,
                  [&](const BurgWindows& job, size_t first) {
                    kernels().burg->coefficients(job, a + first * order, residuals + first);
                  });
}

void burg_spectrum(WindowView view, size_t order, bool demean, Bins bins, double* power) {
  BurgSpectrum(order, view.length, bins)(view, demean, power);
}

BurgSpectrum::BurgSpectrum(size_t order, size_t length, Bins bins)
    : order_(order),
      length_(length),
      bins_(bins.count),
      points_(bins.points),
      index_(bins.count * bins.points) {
  check_order(order, length);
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
  std::vector<size_t> rising(midpoints.size());
  std::iota(rising.begin(), rising.end(), size_t{0});
  std::sort(rising.begin(), rising.end(),
            [&](size_t i, size_t j) { return midpoints[i] < midpoints[j]; });
  phasors_.reserve(2 * order * (std::min<size_t>(midpoints.size(), 256) + kMaxLanes));
  double last = -1;
  for (const size_t i : rising) {
    if (midpoints[i] - last > 2e-16) {
      last = midpoints[i];
      ++frequencies_;
      const double cosine = std::cos(kTurn * last), sine = std::sin(kTurn * last);
      double real = 1, imaginary = 0;
      for (size_t k = 0; k < order; ++k) {  // by rotation, which is quicker than a sine apiece
        const double turned = real * cosine - imaginary * sine;
        imaginary = real * sine + imaginary * cosine;
        phasors_.push_back(real = turned);
        phasors_.push_back(imaginary);
      }
    }
    index_[i] = frequencies_ - 1;
  }
  phasors_.resize(2 * order * (frequencies_ + kMaxLanes));
}

size_t BurgSpectrum::scratch_size() const {
  return scratch_for(length_, frequencies_ + bins_ + 2 * kMaxLanes);
}

void BurgSpectrum::operator()(WindowView view, bool demean, double* power, double* scratch) const {
  const BurgBins table = {phasors_.data(), frequencies_, index_.data(), bins_, points_};
  for_each_vector(view, order_, demean, scratch_size(), scratch,
                  [&](const BurgWindows& job, size_t first) {
                    kernels().burg->spectrum(job, table, power + first * bins_);
                  });
}

}  // namespace bcimi
