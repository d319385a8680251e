#include "signal/tangent.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "kernels/table.hpp"
#include "runtime/threads.hpp"

namespace bcimi {
namespace {

size_t entries(size_t size) { return size * (size + 1) / 2; }

// Returns what scales a view's mean eigenvalue to 1. Without power it is 0, and the vector is NaN.
template <class Real>
double gain_of(const double* covariance, size_t channels, const std::int64_t* view, size_t size,
               Real* vector) {
  double trace = 0;
  for (size_t i = 0; i < size; ++i)
    trace += covariance[static_cast<size_t>(view[i]) * (channels + 1)];
  if (trace > 1e-280 && trace < 1e280) return static_cast<double>(size) / trace;
  std::fill_n(vector, entries(size), std::numeric_limits<Real>::quiet_NaN());
  return 0;
}

bool is_in_order(const std::int64_t* view, size_t size) {
  return std::adjacent_find(view, view + size, [](auto a, auto b) { return b != a + 1; }) ==
         view + size;
}

template <class Real>
void take_row(const double* row, const std::int64_t* view, size_t count, bool in_order, double gain,
              Real* out) {
  if (in_order) {
    std::transform(row + *view, row + *view + count, out,
                   [=](double c) { return static_cast<Real>(gain * c); });
  } else {
    for (size_t j = 0; j < count; ++j) out[j] = static_cast<Real>(gain * row[view[j]]);
  }
}

}  // namespace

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
  const double gain = gain_of(covariance, channels, view, size_, vector);
  if (gain == 0) return;
  const bool in_order = is_in_order(view, size_);
  for (size_t i = 0; i < size_; ++i) {
    double* const own = &z_[i * pitch_];
    take_row(covariance + static_cast<size_t>(view[i]) * channels, view, size_, in_order, gain,
             own);
    own[i] += shrinkage;
  }
  const SymmetricKernels& symmetric = *kernels().symmetric;
  symmetric.sandwich(whitener_.data(), z_.data(), size_, pitch_, scratch_.data());
  const double scale = level();  // inverse(Z / scale + I) = scale inverse(Z + scale I)
  for (size_t i = 0; i < rows_; ++i) z_[i * pitch_ + i] += scale;
  symmetric.invert(z_.data(), size_, pitch_, scratch_.data());
  const double factor = -2 * scale;
  const double shift =
      level() - (power_weight != 0 ? power_weight * std::log(scale / gain) / factor : 0);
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

TangentBatch::TangentBatch(const double* whitener, size_t size)
    : size_(size),
      lanes_(2 * kernels().lanes),
      pitch_(2 * odd_pitch(divide_up(entries(size), 2))),
      triangles_(lanes_ * pitch_, 0),
      scratch_(lanes_ * (pitch_ + 2 * (size + kPanel) * (size + kPanel)), 0) {
  const size_t rows = round_up(size, kTileRows), pitch = odd_pitch(size);
  const size_t padded = round_up(size, kPanel);
  const Buffer<double> w(rows * pitch, 0), r(rows * pitch, 0), x(rows * pitch, 0),
      scratch((rows + kTileRows) * pitch, 0);
  const SymmetricKernels& symmetric = *kernels().symmetric;
  const auto over_triangle = [&](const auto& visit) {
    for (size_t i = 0; i < size; ++i) {
      for (size_t j = i; j < size; ++j) visit(i, j, x[i * pitch + j]);
    }
  };
  const auto square = [&](const Buffer<double>& root) {
    std::fill_n(x.data(), rows * pitch, 0.0);
    for (size_t i = 0; i < size; ++i) x[i * pitch + i] = 1;
    symmetric.sandwich(root.data(), x.data(), size, pitch, scratch.data());
  };
  for (size_t i = 0; i < size; ++i) unit_ += whitener[i * (size + 1)] / static_cast<double>(size);
  over_triangle([&](size_t i, size_t j, double& own) {
    own = w[i * pitch + j] = w[j * pitch + i] = whitener[i * size + j] / unit_;
  });
  for (size_t i = size; i < rows; ++i) x[i * pitch + i] = 1;
  symmetric.invert(x.data(), size, pitch, scratch.data());
  root_.resize(padded * padded);
  over_triangle([&](size_t i, size_t j, double value) {
    r[i * pitch + j] = r[j * pitch + i] = value;
    root_[i * padded + j] = root_[j * padded + i] = static_cast<float>(value);
  });
  square(r);
  over_triangle([&](size_t, size_t, double value) { mean_.push_back(static_cast<float>(value)); });
  square(w);
  over_triangle([&](size_t i, size_t j, double value) {
    metric_.push_back(static_cast<float>((i == j ? 1 : 2) * value / static_cast<double>(size)));
  });
}

void TangentBatch::apply(const double* covariance, size_t channels, const std::int64_t* view,
                         double shrinkage, double power_weight, float* vector) {
  const double gain = gain_of(covariance, channels, view, size_, vector);
  if (gain == 0) return;
  const bool in_order = is_in_order(view, size_);
  float* row = &triangles_[waiting_.size() * pitch_];
  for (size_t i = 0; i < size_; row += size_ - i++) {
    take_row(covariance + static_cast<size_t>(view[i]) * channels, view + i, size_ - i, in_order,
             gain, row);
    *row += static_cast<float>(shrinkage);
  }
  waiting_.push_back({vector, power_weight, 1 / gain});
  if (waiting_.size() == lanes_) finish();
}

void TangentBatch::finish() {
  if (waiting_.empty()) return;
  float scales[2 * kMaxLanes];
  kernels().congruences->tangents({size_, pitch_, root_.data(), mean_.data(), metric_.data(),
                                   triangles_.data(), scales, scratch_.data()});
  for (size_t lane = 0; lane < waiting_.size(); ++lane) {
    const auto [vector, weight, level] = waiting_[lane];
    std::copy_n(&triangles_[lane * pitch_], entries(size_), vector);
    const double power = weight != 0 ? weight * std::log(level * unit_ * unit_ * scales[lane]) : 0;
    for (size_t i = 0, at = 0; i < size_; at += size_ - i++)
      vector[at] += static_cast<float>(power);
  }
  waiting_.clear();
}

void check_view(const std::int64_t* view, size_t size, size_t channels) {
  if (!size || std::any_of(view, view + size,
                           [&](std::int64_t c) { return static_cast<size_t>(c) >= channels; })) {
    throw std::invalid_argument("a view must name some of the covariances' channels");
  }
}

template <class Real>
void tangent_vectors(const double* covariances, size_t windows, size_t bands, size_t channels,
                     const std::int64_t* view, size_t size, const double* whiteners,
                     double shrinkage, double power_weight, Real* vectors, size_t stride) {
  check_view(view, size, channels);
  constexpr size_t kWindowsPerTask = 256;
  const double work = TangentMap::nanoseconds(windows * bands, size);
  parallel_for(bands * divide_up(windows, kWindowsPerTask), work, [&](size_t task) {
    const size_t band = task % bands, first = task / bands * kWindowsPerTask;
    TangentMapOf<Real> map(whiteners + band * size * size, size);
    for (size_t window = first; window < std::min(windows, first + kWindowsPerTask); ++window) {
      map.apply(covariances + (window * bands + band) * channels * channels, channels, view,
                shrinkage, power_weight, vectors + window * stride + band * entries(size));
    }
    map.finish();
  });
}

template void tangent_vectors(const double*, size_t, size_t, size_t, const std::int64_t*, size_t,
                              const double*, double, double, double*, size_t);
template void tangent_vectors(const double*, size_t, size_t, size_t, const std::int64_t*, size_t,
                              const double*, double, double, float*, size_t);

}  // namespace bcimi
