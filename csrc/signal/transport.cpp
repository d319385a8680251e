// A is the geometric mean of `to` and the inverse of `from`. The Denman-Beavers iteration
// Y <- (Y + inv Z) / 2, Z <- (Z + inv Y) / 2 takes (to, from) to (A, inv A) with inverses alone,
// which are several times faster than an eigensolver at these sizes.
#include "signal/transport.hpp"

#include <cmath>

#include "kernels/table.hpp"
#include "runtime/threads.hpp"

namespace bcimi {

Transport::Transport(size_t size)
    : size_(size),
      rows_(round_up(size, kTileRows)),
      pitch_(odd_pitch(size)),
      y_(rows_ * pitch_),
      z_(rows_ * pitch_),
      y_inverse_(rows_ * pitch_),
      z_inverse_(rows_ * pitch_) {}

bool Transport::map(const double* from, const double* to, double* a) {
  constexpr int kMostRounds = 40;
  constexpr double kSettled = 1e-12;  // of squares. The error after a round is its change squared
  const size_t count = rows_ * pitch_;
  pad(to, y_);
  pad(from, z_);
  for (int round = 0; round < kMostRounds; ++round) {
    std::copy_n(y_.data(), count, y_inverse_.data());
    std::copy_n(z_.data(), count, z_inverse_.data());
    kernels().matrices->invert(y_inverse_.data(), rows_, pitch_);
    kernels().matrices->invert(z_inverse_.data(), rows_, pitch_);
    double change = 0;
    for (size_t k = 0; k < count; ++k) {
      const double step = (z_inverse_[k] - y_[k]) / 2;
      change += step * step;
      y_[k] += step;
      z_[k] = (z_[k] + y_inverse_[k]) / 2;
    }
    if (!std::isfinite(change)) break;
    if (change < kSettled) {
      unpad(y_, a);
      return true;
    }
  }
  return false;
}

void Transport::invert(const double* matrix, double* inverse) {
  pad(matrix, y_);
  kernels().matrices->invert(y_.data(), rows_, pitch_);
  unpad(y_, inverse);
}

void Transport::pad(const double* matrix, Buffer<double>& padded) const {
  std::fill_n(padded.data(), rows_ * pitch_, 0.0);
  for (size_t i = 0; i < size_; ++i) std::copy_n(matrix + i * size_, size_, &padded[i * pitch_]);
  for (size_t i = size_; i < rows_; ++i) padded[i * pitch_ + i] = 1;
}

void Transport::unpad(const Buffer<double>& padded, double* matrix) const {
  for (size_t i = 0; i < size_; ++i) std::copy_n(&padded[i * pitch_], size_, matrix + i * size_);
}

}  // namespace bcimi
