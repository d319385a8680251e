// From a score for each pair of classes (0, 1), (0, 2), ..., (1, 2), ... to one for each class.
//
// A score of 0 or more favours the pair's first class. The output is a class's votes plus
// m / (3 |m| + 3), where m sums its margins. With `coupled`, the scores are log odds, and the
// output is the probabilities that agree with them best (Wu, Lin and Weng 2004, second method).
// That iteration stops where LIBSVM's does, so that both give the same numbers.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "stages/stage.hpp"

namespace bcimi {
namespace {

class OneVsOne : public Stage {
 public:
  explicit OneVsOne(Settings& s)
      : n_(s.count("classes", 2, 100)),
        in_(s.table(n_ * (n_ - 1) / 2)),
        coupled_(s.flag("coupled")),
        q_(n_ * n_),
        sums_(n_) {
    out = {Port::table, n_};
  }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      const double* x = in_.row(k);
      if (!std::all_of(x, x + in_.width, [](double v) { return std::isfinite(v); })) {
        std::fill_n(out.row(k), n_, kNaN);
      } else if (coupled_) {
        couple(x, out.row(k));
      } else {
        vote(x, out.row(k));
      }
    }
  }

 private:
  void vote(const double* x, double* y) {
    std::fill_n(y, n_, 0.0);
    std::fill(sums_.begin(), sums_.end(), 0.0);
    for (size_t i = 0; i < n_; ++i) {
      for (size_t j = i + 1; j < n_; ++j, ++x) {
        ++y[*x < 0 ? j : i];
        sums_[i] += *x;
        sums_[j] -= *x;
      }
      y[i] += sums_[i] / (3 * std::abs(sums_[i]) + 3);
    }
  }

  // Minimises p' Q p over probabilities, one coordinate at a time.
  void couple(const double* x, double* p) {
    std::fill(q_.begin(), q_.end(), 0.0);
    for (size_t i = 0; i < n_; ++i) {
      for (size_t j = i + 1; j < n_; ++j, ++x) {
        const double first = std::clamp(1 / (1 + std::exp(-*x)), 1e-7, 1 - 1e-7);
        q_[i * (n_ + 1)] += (1 - first) * (1 - first);
        q_[j * (n_ + 1)] += first * first;
        q_[i * n_ + j] = q_[j * n_ + i] = -first * (1 - first);
      }
    }
    const double n = static_cast<double>(n_);
    const auto small = [n](double gradient) { return std::abs(gradient) < 0.005 / n; };
    std::fill_n(p, n_, 1 / n);
    for (int round = 0; round < 100; ++round) {
      find_gradient(p);
      if (std::all_of(sums_.begin(), sums_.end(), small)) break;
      for (size_t t = 0; t < n_; ++t) {
        const double change = -sums_[t] / q_[t * (n_ + 1)];
        p[t] += change;
        for (size_t j = 0; j < n_; ++j) p[j] /= 1 + change;
        find_gradient(p);
      }
    }
  }

  // Q p - p' Q p.
  void find_gradient(const double* p) {
    for (size_t i = 0; i < n_; ++i) sums_[i] = std::inner_product(p, p + n_, &q_[i * n_], 0.0);
    const double objective = std::inner_product(p, p + n_, sums_.data(), 0.0);
    for (double& sum : sums_) sum -= objective;
  }

  const size_t n_;
  const Port& in_;
  const bool coupled_;
  std::vector<double> q_, sums_;
};

}  // namespace

extern StageMaker* const make_one_vs_one = make<OneVsOne>;

}  // namespace bcimi
