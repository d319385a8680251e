// Householder reflections make the matrix tridiagonal, and implicit QR steps with Wilkinson's shift
// make that diagonal. The vectors are rows, so that every reflection and rotation runs along
// memory.
#include "signal/eigen.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "kernels/table.hpp"

namespace bcimi {

SymmetricEigen::SymmetricEigen(size_t size)
    : values(size), vectors(size * size), n_(size), beside_(size), normal_(size), product_(size) {}

bool SymmetricEigen::solve(double* matrix, bool with_vectors) {
  for (size_t k = 0; k < n_ * n_; ++k) vectors[k] = k % (n_ + 1) == 0;
  tridiagonalise(matrix, with_vectors);
  const auto negligible = [&](size_t k) {
    return std::abs(beside_[k]) <=
           std::numeric_limits<double>::epsilon() * (std::abs(values[k]) + std::abs(values[k + 1]));
  };
  for (size_t last = n_ - 1, steps = 0; last;) {
    if (negligible(last - 1)) {
      --last;
      continue;
    }
    if (++steps > 30 * n_) return false;
    size_t first = last - 1;
    while (first && !negligible(first - 1)) --first;
    qr_step(first, last, with_vectors);
  }
  return true;
}

void SymmetricEigen::tridiagonalise(double* matrix, bool with_vectors) {
  const auto dot = kernels().arrays->dot;
  double *const v = normal_.data(), *const w = product_.data();
  for (size_t k = 0; k < n_; ++k) {
    const size_t m = n_ - k - 1;
    values[k] = matrix[k * (n_ + 1)];
    if (!m) break;
    // I - v v' maps the rest of row k to (beside, 0, ..., 0).
    std::copy_n(matrix + k * (n_ + 1) + 1, m, v);
    const double norm = std::sqrt(dot(v, v, m, {1, 0, 1}));
    beside_[k] = -std::copysign(norm, v[0]);
    if (!(norm > 0)) continue;
    v[0] -= beside_[k];
    const double gain = 1 / std::sqrt(norm * std::abs(v[0]));
    for (size_t i = 0; i < m; ++i) v[i] *= gain;

    double* const rest = matrix + (k + 1) * (n_ + 1);
    for (size_t i = 0; i < m; ++i) w[i] = dot(rest + i * n_, v, m, {1, 0, 1});
    const double half = dot(v, w, m, {1, 0, 1}) / 2;
    for (size_t i = 0; i < m; ++i) w[i] -= half * v[i];
    for (size_t i = 0; i < m; ++i) {
      const double a = v[i], b = w[i];
      for (size_t j = 0; j < m; ++j) rest[i * n_ + j] -= a * w[j] + b * v[j];
    }
    if (!with_vectors) continue;
    double* const rows = &vectors[(k + 1) * n_];
    std::fill_n(w, n_, 0.0);
    for (size_t i = 0; i < m; ++i) {
      const double a = v[i];
      for (size_t j = 0; j < n_; ++j) w[j] += a * rows[i * n_ + j];
    }
    for (size_t i = 0; i < m; ++i) {
      const double a = v[i];
      for (size_t j = 0; j < n_; ++j) rows[i * n_ + j] -= a * w[j];
    }
  }
}

void SymmetricEigen::qr_step(size_t first, size_t last, bool with_vectors) {
  double *const d = values.data(), *const e = beside_.data();
  const double gap = (d[last - 1] - d[last]) / 2, corner = e[last - 1];
  const double shift =
      d[last] - corner * corner / (gap + std::copysign(std::hypot(gap, corner), gap));
  double x = d[first] - shift, bulge = e[first];
  for (size_t k = first; k < last; ++k) {
    const double radius = std::sqrt(x * x + bulge * bulge);
    const double c = radius > 0 ? x / radius : 1, s = radius > 0 ? bulge / radius : 0;
    if (k > first) e[k - 1] = radius;
    const double difference = d[k + 1] - d[k], moved = s * (s * difference + 2 * c * e[k]);
    x = e[k] = c * s * difference + (c * c - s * s) * e[k];
    d[k] += moved;
    d[k + 1] -= moved;
    if (k + 1 < last) {
      bulge = s * e[k + 1];
      e[k + 1] *= c;
    }
    double *const upper = &vectors[k * n_], *const lower = upper + n_;
    for (size_t j = 0; with_vectors && j < n_; ++j) {
      const double a = upper[j], b = lower[j];
      upper[j] = c * a + s * b;
      lower[j] = c * b - s * a;
    }
  }
}

}  // namespace bcimi
