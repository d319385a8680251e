// Covariances as vectors in a tangent space (reference/tangent.py).
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <vector>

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
  void finish() {}

 private:
  double level() const;

  std::size_t size_, rows_, pitch_;
  Buffer<double> whitener_, z_, scratch_;
};

// The same in single precision, for as many covariances at once as a vector holds. A result is
// written by a later apply(), or by finish(). Its error is about 1e-7 over the shrinkage.
//
// The whitener W must be positive definite. With its inverse R and the mean M = R R,
// inverse(W C W + s I) is R inverse(C + s M) R, which takes 7/6 n^3 multiply-adds in place of 2
// n^3.
class TangentBatch {
 public:
  TangentBatch(const double* whitener, std::size_t size);

  void apply(const double* covariance, std::size_t channels, const std::int64_t* view,
             double shrinkage, double power_weight, float* vector);
  void finish();

 private:
  struct Waiting {
    float* vector;
    double power_weight, level;
  };

  std::size_t size_, lanes_, pitch_;
  double unit_ = 0;  // the whitener's mean diagonal, which is divided out of the rest
  std::vector<float> root_, mean_, metric_;  // as in TangentLanes
  Buffer<float> triangles_, scratch_;
  std::vector<Waiting> waiting_;
};

template <class Real>
using TangentMapOf = std::conditional_t<std::is_same_v<Real, float>, TangentBatch, TangentMap>;

// Throws std::invalid_argument unless it names some of so many channels.
void check_view(const std::int64_t* view, std::size_t size, std::size_t channels);

// Takes (windows, bands, channels, channels), of which only the `size` channels in `view` count,
// and whiteners, (bands, size, size). Writes (windows, bands, size (size + 1) / 2), with windows
// `stride` apart, and computes in the precision of those.
template <class Real>
void tangent_vectors(const double* covariances, std::size_t windows, std::size_t bands,
                     std::size_t channels, const std::int64_t* view, std::size_t size,
                     const double* whiteners, double shrinkage, double power_weight, Real* vectors,
                     std::size_t stride);

}  // namespace bcimi
