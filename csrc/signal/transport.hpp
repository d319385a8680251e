// The optimal transport map between two covariances (reference/adaptation.py).
#pragma once

#include <cstddef>

#include "runtime/buffer.hpp"

namespace bcimi {

// Matrices are (size, size), and contiguous. Nothing is allocated after construction.
class Transport {
 public:
  explicit Transport(std::size_t size);

  // The doubles that one takes.
  static std::size_t values(std::size_t size) { return 4 * (size + 4) * odd_pitch(size + 4); }

  // Writes the symmetric positive A for which A from A = to. Returns false, and writes nothing, if
  // there is none. The eigenvalues of both should be within a few powers of ten of 1.
  bool map(const double* from, const double* to, double* a);

  void invert(const double* matrix, double* inverse);

 private:
  void pad(const double* matrix, Buffer<double>& padded) const;
  void unpad(const Buffer<double>& padded, double* matrix) const;

  std::size_t size_, rows_, pitch_;
  Buffer<double> y_, z_, y_inverse_, z_inverse_;
};

}  // namespace bcimi
