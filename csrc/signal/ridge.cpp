#include "signal/ridge.hpp"

#include <cmath>
#include <random>

#include "kernels/table.hpp"

namespace bcimi {
namespace {

double dot(const double* x, const double* y, size_t n) {
  return kernels().arrays->dot(x, y, n, {1, 0, 1});
}

void add_multiple(double multiple, const double* x, size_t n, double* y) {
  for (size_t j = 0; j < n; ++j) y[j] += multiple * x[j];
}

// Gram and Schmidt's, twice over. What the earlier rows already span becomes 0.
void orthonormalise(double* x, const RidgeRows& rows, size_t n) {
  const double before = dot(x, x, n);
  for (size_t k = 0, earlier = rows.size() - 1; k < 2 * earlier; ++k) {
    const double* other = rows.row(k % earlier);
    add_multiple(-dot(other, x, n), other, n, x);
  }
  const double after = dot(x, x, n), scale = after > 1e-24 * before ? 1 / std::sqrt(after) : 0;
  for (size_t j = 0; j < n; ++j) x[j] *= scale;
}

}  // namespace

std::vector<double> RidgeRows::apply(const std::vector<double>& w, size_t from, size_t to) const {
  std::vector<double> result = w;
  for (size_t i = 0; i < size(); ++i) {
    if (i < from || i >= to)
      add_multiple(dot(row(i), w.data(), width_), row(i), width_, result.data());
  }
  return result;
}

std::vector<double> RidgeRows::solve(std::vector<double> right, const std::vector<double>& targets,
                                     size_t from, size_t to) const {
  for (size_t i = 0; i < size(); ++i) {
    if (i < from || i >= to) add_multiple(targets[i], row(i), width_, right.data());
  }
  std::vector<double> w(width_), direction = right;
  double left = dot(right.data(), right.data(), width_);
  const double enough = 1e-24 * left;
  for (size_t k = 0; k < 4 * width_ && left > enough; ++k) {
    const std::vector<double> image = apply(direction, from, to);
    const double step = left / dot(direction.data(), image.data(), width_), before = left;
    add_multiple(step, direction.data(), width_, w.data());
    add_multiple(-step, image.data(), width_, right.data());
    left = dot(right.data(), right.data(), width_);
    for (size_t j = 0; j < width_; ++j) direction[j] = right[j] + left / before * direction[j];
  }
  return w;
}

std::vector<double> RidgeRows::held_out(const std::vector<double>& right,
                                        const std::vector<double>& targets, size_t first) const {
  constexpr size_t kBlocks = 6;
  std::vector<double> scores;
  for (size_t block = 1, from = first, to; block <= kBlocks; ++block, from = to) {
    to = first + (size() - first) * block / kBlocks;
    const std::vector<double> w = solve(right, targets, from, to);
    for (size_t i = from; i < to; ++i) scores.push_back(dot(row(i), w.data(), width_));
  }
  return scores;
}

// Subspace iteration (Halko, Martinsson and Tropp 2011), from directions that are the same
// anywhere.
RidgeRows RidgeRows::leading(size_t rank) const {
  RidgeRows found(width_);
  std::minstd_rand random;
  for (size_t k = 0; k < rank; ++k) {
    double* const direction = found.add();
    for (size_t j = 0; j < width_; ++j) direction[j] = static_cast<double>(random()) * 0x1p-30 - 1;
  }
  for (int round = 0; round < 2; ++round) {
    RidgeRows mixtures(size()), mixed(width_);
    for (size_t k = 0; k < rank; ++k) {
      double *const mixture = mixtures.add(), *const direction = mixed.add();
      for (size_t i = 0; i < size(); ++i) mixture[i] = dot(row(i), found.row(k), width_);
      orthonormalise(mixture, mixtures, size());
      for (size_t i = 0; i < size(); ++i) add_multiple(mixture[i], row(i), width_, direction);
    }
    found = std::move(mixed);
  }
  return found;
}

}  // namespace bcimi
