// Covariances as vectors in a tangent space (reference/tangent.py).
#pragma once

#include <cstddef>
#include <cstdint>

#include "runtime/buffer.hpp"

namespace bcimi {

// One band's symmetric whitener, and room to work in. Matrices are padded with zeros, as the
// kernels need.
class TangentMap {
 public:
  TangentMap(const double* whitener, std::size_t size);

  // About how long so many covariances take.
  static double nanoseconds(std::size_t count, std::size_t size) {
    return 0.1 * static_cast<double>(count * size * size * size);
  }

  // Writes the upper triangle for the channels in `view`, or NaN if they have no power. Its
  // diagonal gets `power_weight` times the logarithm of the whitened channels' mean power.
  void apply(const double* covariance, std::size_t channels, const std::int64_t* view,
             double shrinkage, double power_weight, double* vector);

 private:
  double level() const;

  std::size_t size_, rows_, pitch_;
  Buffer<double> whitener_, z_, scratch_;
};

// Throws std::invalid_argument unless it names some of so many channels.
void check_view(const std::int64_t* view, std::size_t size, std::size_t channels);

// Takes (windows, bands, channels, channels), of which only the `size` channels in `view` count,
// and whiteners, (bands, size, size). Writes (windows, bands, size (size + 1) / 2).
void tangent_vectors(const double* covariances, std::size_t windows, std::size_t bands,
                     std::size_t channels, const std::int64_t* view, std::size_t size,
                     const double* whiteners, double shrinkage, double power_weight,
                     double* vectors);

}  // namespace bcimi
