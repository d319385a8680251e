// Each window's covariance S about its own mean, as (1 - a) S + a trace(S) / n I.
//
// `shrinkage` says how a is estimated in each window: "none", "oas" (Chen et al. 2010) or
// "ledoit-wolf" (Ledoit and Wolf 2004). The last needs the centred samples, so windows share no
// sums as they do in window_covariance.
#include <cmath>

#include "kernels/table.hpp"
#include "stages/history.hpp"

namespace bcimi {
namespace {

class SampleCovariance : public Stage {
 public:
  explicit SampleCovariance(Settings& s)
      : in_(s.signal()),
        n_(in_.width),
        length_(s.clock.window()),
        shrinkage_(s.text("shrinkage")),
        history_(in_, length_),
        centred_(s.budget.claim({n_, length_})),
        norms_(s.budget.claim({length_})) {
    require(shrinkage_ == "none" || shrinkage_ == "oas" || shrinkage_ == "ledoit-wolf",
            "shrinkage must be none, oas or ledoit-wolf");
    out = {Port::table, s.budget.claim({n_, n_})};
  }

  void reserve(Capacity capacity, Budget& budget) override { history_.reserve(capacity, budget); }

  void process(const Block& block) override {
    history_.take(block);
    for (size_t k = 0; k < block.windows; ++k) {
      centre(block.end(k));
      estimate(out.row(k));
    }
  }

  void carry(State& state) override { history_.carry(state); }

 private:
  static double inner(const double* a, const double* b, size_t count) {
    return kernels().arrays->dot(a, b, count, {1, 0, 1});
  }

  void centre(size_t end) {
    for (size_t c = 0; c < n_; ++c) {
      const double* x = history_.row(c) + end - length_;
      const double sum = kernels().arrays->power_sums(x, length_, {1, 0, 1}).first;
      const double mean = sum / static_cast<double>(length_);
      std::transform(x, x + length_, &centred_[c * length_], [=](double v) { return v - mean; });
    }
  }

  void estimate(double* s) {
    const double times = static_cast<double>(length_), n = static_cast<double>(n_);
    double level = 0;
    for (size_t i = 0; i < n_; ++i) {
      for (size_t j = 0; j <= i; ++j) {
        s[i * n_ + j] = s[j * n_ + i] =
            inner(&centred_[i * length_], &centred_[j * length_], length_) / times;
      }
      level += s[i * (n_ + 1)] / n;
    }
    if (!std::isfinite(level)) return void(std::fill_n(s, out.width, kNaN));
    if (shrinkage_ == "none") return;
    const double squares = inner(s, s, out.width), distance = squares - n * level * level;
    const double noise = shrinkage_ == "oas" ? (squares + n * n * level * level) / (times + 1)
                                             : (mean_fourth_power() - squares) / times;
    const double share = noise < distance ? noise / distance : 1;
    for (size_t k = 0; k < out.width; ++k) s[k] *= 1 - share;
    for (size_t k = 0; k < out.width; k += n_ + 1) s[k] += share * level;
  }

  // Of the length of a centred sample.
  double mean_fourth_power() {
    std::fill(norms_.begin(), norms_.end(), 0.0);
    for (size_t c = 0; c < n_; ++c) {
      const double* y = &centred_[c * length_];
      for (size_t t = 0; t < length_; ++t) norms_[t] += y[t] * y[t];
    }
    return inner(norms_.data(), norms_.data(), length_) / static_cast<double>(length_);
  }

  const Port& in_;
  const size_t n_, length_;
  const std::string shrinkage_;
  History history_;
  std::vector<double> centred_, norms_;
};

}  // namespace

extern StageMaker* const make_sample_covariance = make<SampleCovariance>;

}  // namespace bcimi
