// The Riemannian logarithm log(W C W) of a covariance C, for each of some symmetric whiteners W.
//
// It gives the upper triangle with the entries beside the diagonal times sqrt(2), or with
// `distances` only that vector's squared length. A matrix that is not positive definite gives NaN.
#include <cmath>

#include "kernels/table.hpp"
#include "signal/eigen.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class LogMap : public Stage {
 public:
  explicit LogMap(Settings& s)
      : whiteners_(s.array("whiteners", {kAny, kAny, kAny})),
        n_(whiteners_.shape[1]),
        in_(s.table(n_ * n_)),
        distances_(s.flag("distances")),
        each_(distances_ ? 1 : n_ * (n_ + 1) / 2),
        eigen_((s.budget.claim({4, n_, n_}), n_)),
        half_(n_ * n_),
        matrix_(n_ * n_) {
    require(whiteners_.shape[2] == n_, "whiteners must be square");
    out = {Port::table, whiteners_.shape[0] * each_};
  }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      for (size_t m = 0; m < whiteners_.shape[0]; ++m) {
        double* const y = out.row(k) + m * each_;
        if (!map(in_.row(k), whiteners_.data() + m * n_ * n_, y)) std::fill_n(y, each_, kNaN);
      }
    }
  }

 private:
  double inner(const double* a, const double* b) const {
    return kernels().arrays->dot(a, b, n_, {1, 0, 1});
  }

  bool map(const double* covariance, const double* whitener, double* y) {
    const size_t n = n_;
    double trace = 0;
    for (size_t k = 0; k < n * n; ++k)
      half_[k] = inner(whitener + k / n * n, covariance + k % n * n);
    for (size_t i = 0; i < n; ++i) {
      for (size_t j = 0; j <= i; ++j) {
        matrix_[i * n + j] = matrix_[j * n + i] = inner(&half_[i * n], whitener + j * n);
      }
      trace += matrix_[i * (n + 1)];
    }
    if (!(trace > 1e-280 && trace < 1e280)) return false;
    for (double& entry : matrix_) entry /= trace;  // so that no square leaves the range
    if (!eigen_.solve(matrix_.data(), !distances_)) return false;
    for (double& value : eigen_.values) {
      if (!(value > 0)) return false;
      value = std::log(value * trace);
    }
    if (distances_) return *y = inner(eigen_.values.data(), eigen_.values.data()), true;
    for (size_t k = 0; k < n * n; ++k) {
      half_[k] = eigen_.vectors[k % n * n + k / n];
      matrix_[k] = half_[k] * eigen_.values[k % n];
    }
    for (size_t i = 0; i < n; ++i) {
      for (size_t j = i; j < n; ++j) {
        *y++ = (j > i ? std::sqrt(2.0) : 1) * inner(&matrix_[i * n], &half_[j * n]);
      }
    }
    return true;
  }

  const Array whiteners_;
  const size_t n_;
  const Port& in_;
  const bool distances_;
  const size_t each_;
  SymmetricEigen eigen_;
  std::vector<double> half_, matrix_;
};

}  // namespace

extern StageMaker* const make_log_map = make<LogMap>;

}  // namespace bcimi
