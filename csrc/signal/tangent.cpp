#include "signal/tangent.hpp"

#include <algorithm>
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
      half_(rows_ * pitch_, 0) {
  for (size_t i = 0; i < size; ++i) std::copy_n(whitener + i * size, size, &whitener_[i * pitch_]);
}

void TangentMap::apply(const double* covariance, size_t channels, const std::int64_t* view,
                       double shrinkage, double* vector) {
  double trace = 0;
  for (size_t i = 0; i < size_; ++i)
    trace += covariance[static_cast<size_t>(view[i]) * (channels + 1)];
  if (!(trace > 1e-280 && trace < 1e280)) {
    std::fill_n(vector, size_ * (size_ + 1) / 2, std::numeric_limits<double>::quiet_NaN());
    return;
  }
  const MatrixKernels& matrices = *kernels().matrices;
  for (size_t i = 0; i < size_; ++i) {
    const double* row = covariance + static_cast<size_t>(view[i]) * channels;
    for (size_t j = 0; j < size_; ++j) z_[i * pitch_ + j] = row[view[j]];
  }
  normalise_and_add(shrinkage, size_);
  matrices.multiply(whitener_.data(), rows_, size_, pitch_, z_.data(), size_, pitch_, half_.data());
  matrices.multiply(half_.data(), rows_, size_, pitch_, whitener_.data(), size_, pitch_, z_.data());
  normalise_and_add(1, rows_);
  matrices.invert(z_.data(), rows_, pitch_);
  const double mean = level();
  for (size_t i = 0; i < size_; ++i) {
    z_[i * pitch_ + i] -= mean;
    for (size_t j = i; j < size_; ++j) *vector++ = -2 * z_[i * pitch_ + j];
  }
}

double TangentMap::level() const {
  double trace = 0;
  for (size_t i = 0; i < size_; ++i) trace += z_[i * pitch_ + i];
  return trace / static_cast<double>(size_);
}

// Z = Z / level(Z), and `amount` more on the diagonal of that many rows.
void TangentMap::normalise_and_add(double amount, size_t rows) {
  const double gain = 1 / level();
  double* const z = z_.data();
  for (size_t k = 0, end = size_ * pitch_; k < end; ++k) z[k] *= gain;
  for (size_t i = 0; i < rows; ++i) z[i * pitch_ + i] += amount;
}

void tangent_vectors(const double* covariances, size_t windows, size_t bands, size_t channels,
                     const std::int64_t* view, size_t size, const double* whiteners,
                     double shrinkage, double* vectors) {
  if (!size || std::any_of(view, view + size,
                           [&](std::int64_t c) { return static_cast<size_t>(c) >= channels; })) {
    throw std::invalid_argument("a view must name some of the covariances' channels");
  }
  constexpr size_t kWindowsPerTask = 16;
  const double work = TangentMap::nanoseconds(windows * bands, size);
  parallel_for(bands * divide_up(windows, kWindowsPerTask), work, [&](size_t task) {
    const size_t band = task % bands, first = task / bands * kWindowsPerTask;
    TangentMap map(whiteners + band * size * size, size);
    for (size_t window = first; window < std::min(windows, first + kWindowsPerTask); ++window) {
      const size_t k = window * bands + band;
      map.apply(covariances + k * channels * channels, channels, view, shrinkage,
                vectors + k * size * (size + 1) / 2);
    }
  });
}

}  // namespace bcimi
