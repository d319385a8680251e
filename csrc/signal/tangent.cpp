#include "signal/tangent.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "kernels/table.hpp"
#include "runtime/threads.hpp"

namespace bcimi {

TangentMap::TangentMap(const double* whitener, size_t size)
    : size_(size),
      rows_(round_up(size, kTileRows)),
      pitch_(odd_pitch(size)),
      whitener_(rows_ * pitch_, 0),
      z_(rows_ * pitch_, 0),
      scratch_((rows_ + kTileRows) * pitch_, 0) {
  for (size_t i = 0; i < size; ++i) std::copy_n(whitener + i * size, size, &whitener_[i * pitch_]);
}

void TangentMap::apply(const double* covariance, size_t channels, const std::int64_t* view,
                       double shrinkage, double power_weight, double* vector) {
  double trace = 0;
  for (size_t i = 0; i < size_; ++i)
    trace += covariance[static_cast<size_t>(view[i]) * (channels + 1)];
  if (!(trace > 1e-280 && trace < 1e280)) {
    std::fill_n(vector, size_ * (size_ + 1) / 2, std::numeric_limits<double>::quiet_NaN());
    return;
  }
  const double gain = static_cast<double>(size_) / trace;
  const bool in_order = std::adjacent_find(view, view + size_, [](auto a, auto b) {
                          return b != a + 1;
                        }) == view + size_;
  for (size_t i = 0; i < size_; ++i) {
    const double* row = covariance + static_cast<size_t>(view[i]) * channels;
    double* const own = &z_[i * pitch_];
    if (in_order) {
      std::transform(row + *view, row + *view + size_, own, [=](double c) { return gain * c; });
    } else {
      for (size_t j = 0; j < size_; ++j) own[j] = gain * row[view[j]];
    }
    own[i] += shrinkage;
  }
  const SymmetricKernels& symmetric = *kernels().symmetric;
  symmetric.sandwich(whitener_.data(), z_.data(), size_, pitch_, scratch_.data());
  const double scale = level();  // inverse(Z / scale + I) = scale inverse(Z + scale I)
  for (size_t i = 0; i < rows_; ++i) z_[i * pitch_ + i] += scale;
  symmetric.invert(z_.data(), size_, pitch_, scratch_.data());
  const double factor = -2 * scale;
  const double shift =
      level() - (power_weight ? power_weight * std::log(scale / gain) / factor : 0);
  for (size_t i = 0; i < size_; ++i) {
    double* const own = &z_[i * pitch_];
    own[i] -= shift;
    vector = std::transform(own + i, own + size_, vector, [=](double y) { return factor * y; });
  }
}

double TangentMap::level() const {
  double trace = 0;
  for (size_t i = 0; i < size_; ++i) trace += z_[i * pitch_ + i];
  return trace / static_cast<double>(size_);
}

void check_view(const std::int64_t* view, size_t size, size_t channels) {
  if (!size || std::any_of(view, view + size,
                           [&](std::int64_t c) { return static_cast<size_t>(c) >= channels; })) {
    throw std::invalid_argument("a view must name some of the covariances' channels");
  }
}

void tangent_vectors(const double* covariances, size_t windows, size_t bands, size_t channels,
                     const std::int64_t* view, size_t size, const double* whiteners,
                     double shrinkage, double power_weight, double* vectors) {
  check_view(view, size, channels);
  constexpr size_t kWindowsPerTask = 16;
  const double work = TangentMap::nanoseconds(windows * bands, size);
  parallel_for(bands * divide_up(windows, kWindowsPerTask), work, [&](size_t task) {
    const size_t band = task % bands, first = task / bands * kWindowsPerTask;
    TangentMap map(whiteners + band * size * size, size);
    for (size_t window = first; window < std::min(windows, first + kWindowsPerTask); ++window) {
      const size_t k = window * bands + band;
      map.apply(covariances + k * channels * channels, channels, view, shrinkage, power_weight,
                vectors + k * size * (size + 1) / 2);
    }
  });
}

}  // namespace bcimi
