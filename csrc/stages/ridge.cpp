// A score for each task, and in rest's column one for any task, whose weights learn from marks.
//
// The rows of `learned` have one number more than the input. First come each class's weights and
// offset. Then for the regression of any task against rest, and with more tasks for that of which:
// the centre and the factor on its scores, each class's effect and count, and `rank` directions.
//
// An update is that of Python's RidgeMemory, from `learned` with the last `memory` marked windows.
// The later stages were calibrated on scores whose noise is `spreads`, and of which the first is
// `resting` at rest. The factors and an offset keep that so, judged by held-out scores.
#include <cmath>

#include "kernels/table.hpp"
#include "signal/ridge.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Ridge : public Stage {
 public:
  explicit Ridge(Settings& s)
      : in_(s.table()),
        n_(in_.width),
        classes_(s.count("classes", 2, 256)),
        rest_(s.count("rest", 0, classes_ - 1)),
        rank_(s.count("rank", 1, 256)),
        memory_(s.count("memory", 1, size_t{1} << 20)),
        prior_(s.number("prior")),
        resting_(s.number("resting")),
        gains_(s.array("gains", {n_})) {
    regressions_.push_back({classes_, 2, {rest_}});
    if (classes_ > 2) {
      Regression& which = regressions_.emplace_back(Regression{end(), classes_ - 1, {}});
      for (size_t c = 0; c < classes_; ++c) {
        if (c != rest_) which.outputs.push_back(c);
      }
    }
    spreads_ = s.array("spreads", {regressions_.size()});
    start_ = s.array("learned", {end(), n_ + 1});
    require(prior_ >= 0, "prior must not be negative");
    for (const Regression& own : regressions_) {
      for (size_t k = 0; k <= own.classes; ++k) {
        require(old(own.first + k)[n_] > 0, "factors and counts must be above 0");
      }
    }
    s.budget.claim({4, memory_ + rank_, n_ + classes_ + rank_});
    state_ = {start_.values, classes_};
    out = {Port::table, classes_};
  }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      for (size_t c = 0; c < classes_; ++c) {
        const Regression& own = c == rest_ ? regressions_.front() : regressions_.back();
        const double *weights = row(state_.values, c), factor = row(state_.values, own.first)[n_];
        out.row(k)[c] = factor * (dot(weights, in_.row(k)) + weights[n_]);
      }
    }
  }

  void expect_marks() override { windows_.resize(memory_ * (n_ + classes_)); }

  void study(size_t k, const double* shares) override {
    double* const window = &windows_[as_size(studied_++ % memory_) * (n_ + classes_)];
    std::copy_n(shares, classes_, std::copy_n(in_.row(k), n_, window));
  }

  bool update(bool) override {
    require(studied_, "no valid window has been marked from its start to its end");
    std::vector<double> next = start_.values;
    for (size_t p = 0; p < regressions_.size(); ++p) regress(p, next);
    require(std::all_of(next.begin(), next.end(), [](double x) { return std::isfinite(x); }),
            "the marked windows give weights that are not finite");
    state_.values = std::move(next);
    return true;
  }

  const Learned* learned() const override { return &state_; }
  void start_trial() override {}

  void reset() override {
    std::copy(start_.values.begin(), start_.values.end(), state_.values.begin());
    studied_ = 0;
  }

 private:
  struct Regression {
    size_t first, classes;  // its first row, which is the centre
    std::vector<size_t> outputs;
  };

  struct Sample {
    const double* x;
    std::vector<double> truth;  // its share of each of a regression's classes
  };

  size_t end() const { return regressions_.back().first + 1 + regressions_.back().classes + rank_; }
  double* row(std::vector<double>& values, size_t k) const { return &values[k * (n_ + 1)]; }
  const double* old(size_t k) const { return start_.data() + k * (n_ + 1); }

  double dot(const double* x, const double* y) const {
    return kernels().arrays->dot(x, y, n_, {1, 0, 1});
  }

  std::vector<Sample> samples_of(size_t p) const {
    std::vector<Sample> samples;
    for (size_t i = 0; i < std::min<std::uint64_t>(studied_, memory_); ++i) {
      const double *const x = &windows_[i * (n_ + classes_)], resting = x[n_ + rest_];
      if (!p) {
        samples.push_back({x, {resting, 1 - resting}});
      } else if (resting < 0.5) {
        std::vector<double>& truth = samples.emplace_back(Sample{x, {}}).truth;
        for (const size_t c : regressions_[p].outputs) truth.push_back(x[n_ + c] / (1 - resting));
      }
    }
    return samples;
  }

  // Moves the centre, the effects and the counts. Returns the weight that the old samples keep.
  double move_means(const Regression& own, const std::vector<Sample>& samples,
                    std::vector<double>& next) const {
    double *const centre = row(next, own.first), total = 0;
    for (const Sample& sample : samples) {
      for (size_t j = 0; j < n_; ++j) {
        double surprise = sample.x[j] - old(own.first)[j];
        for (size_t k = 0; k < own.classes; ++k) {
          surprise -= sample.truth[k] * old(own.first + 1 + k)[j];
        }
        centre[j] += surprise / (static_cast<double>(samples.size()) + prior_);
      }
    }
    for (size_t k = 0; k < own.classes; ++k) total += old(own.first + 1 + k)[n_];
    const double kept = std::min(1.0, static_cast<double>(memory_) / total);
    std::vector<double> mean(n_);
    for (size_t k = 0; k < own.classes; ++k) {
      double *const effect = row(next, own.first + 1 + k), &count = effect[n_] *= kept;
      for (size_t j = 0; j < n_; ++j) effect[j] *= count;
      for (const Sample& sample : samples) {
        count += sample.truth[k];
        for (size_t j = 0; j < n_; ++j) effect[j] += sample.truth[k] * (sample.x[j] - centre[j]);
      }
      for (size_t j = 0; j < n_; ++j) mean[j] += effect[j] /= count;
    }
    for (size_t k = 0; k < own.classes * n_; ++k) {
      row(next, own.first + 1 + k / n_)[k % n_] -= mean[k % n_] / static_cast<double>(own.classes);
    }
    return kept;
  }

  // Leaves the noise in the scores. A class that no sample has gets 0.
  static std::vector<double> take_class_means(const std::vector<Sample>& samples,
                                              std::vector<double>& scores) {
    const size_t classes = samples[0].truth.size();
    RidgeRows shares(classes);
    std::vector<double> targets;
    constexpr double kWeight = 10;  // beside which the penalty is slight
    for (size_t i = 0; i < samples.size(); ++i) {
      double* const own = shares.add();
      for (size_t k = 0; k < classes; ++k) own[k] = kWeight * samples[i].truth[k];
      targets.push_back(kWeight * scores[i]);
    }
    const std::vector<double> means = shares.solve(std::vector<double>(classes), targets);
    for (size_t i = 0; i < samples.size(); ++i) {
      for (size_t k = 0; k < classes; ++k) scores[i] -= samples[i].truth[k] * means[k];
    }
    return means;
  }

  void regress(size_t p, std::vector<double>& next) const {
    const Regression& own = regressions_[p];
    const std::vector<Sample> samples = samples_of(p);
    if (samples.empty()) return;
    const double kept = move_means(own, samples, next), classes = static_cast<double>(own.classes);
    double *const centre = row(next, own.first), total = 0, squares = 0;
    const auto effect = [&](size_t k) { return row(next, own.first + 1 + k); };
    for (size_t k = 0; k < own.classes; ++k) total += effect(k)[n_];

    const size_t directions = own.first + 1 + own.classes;
    RidgeRows rows(n_);
    for (size_t k = 0; k < rank_; ++k) {
      std::transform(old(directions + k), old(directions + k) + n_, rows.add(),
                     [&](double value) { return std::sqrt(kept) * value; });
    }
    const RidgeRows earlier = rows;
    std::vector<double> roots;  // of the weights by which each class counts the same
    for (const Sample& sample : samples) {
      double common = 0, *const z = rows.add();
      for (size_t k = 0; k < own.classes; ++k) common += sample.truth[k] * effect(k)[n_];
      roots.push_back(std::sqrt(total / classes / common));
      for (size_t j = 0; j < n_; ++j) z[j] = roots.back() * gains_[j] * (sample.x[j] - centre[j]);
    }

    double resting = 0;
    for (size_t o = 0; o < own.outputs.size(); ++o) {
      double* const weights = row(next, own.outputs[o]);
      std::vector<double> w(n_), targets(rank_);
      for (size_t j = 0; j < n_; ++j) w[j] = gains_[j] > 0 ? weights[j] / gains_[j] : 0;
      std::vector<double> before = earlier.apply(w);
      for (size_t j = 0; j < n_; ++j) before[j] -= (1 - kept) * w[j];
      for (size_t i = 0; i < samples.size(); ++i) {
        const std::vector<double>& truth = samples[i].truth;
        targets.push_back(roots[i] * (p ? truth[o] - 1 / classes : truth[1] - truth[0]));
      }
      w = rows.solve(before, targets);
      for (size_t j = 0; j < n_; ++j) weights[j] = gains_[j] * w[j];
      weights[n_] = -dot(weights, centre);

      std::vector<double> scores = rows.held_out(before, targets, rank_);
      for (size_t i = 0; i < samples.size(); ++i) scores[i] /= roots[i];
      const std::vector<double> means = take_class_means(samples, scores);
      for (const double noise : scores) squares += noise * noise;
      resting = means[0];
    }
    const double news = static_cast<double>(samples.size()), before = spreads_[p] / centre[n_];
    squares /= static_cast<double>(own.outputs.size());
    centre[n_] = spreads_[p] / std::sqrt(((total - news) * before * before + squares) / total);
    if (!p) row(next, rest_)[n_] += resting_ / centre[n_] - resting;
    const RidgeRows leading = rows.leading(rank_);
    for (size_t k = 0; k < rank_; ++k) std::copy_n(leading.row(k), n_, row(next, directions + k));
  }

  const Port& in_;
  size_t n_, classes_, rest_, rank_, memory_;
  double prior_, resting_;
  Array gains_, spreads_, start_;
  std::vector<Regression> regressions_;
  Learned state_;
  std::vector<double> windows_;  // a ring of the marked ones: each one's input, and its shares
  std::uint64_t studied_ = 0;
};

}  // namespace

extern StageMaker* const make_ridge = make<Ridge>;

}  // namespace bcimi
