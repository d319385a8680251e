// The input less a shift, which starts as `learned`.
//
// While the stream adapts, the shift is a running mean of how far each lesson's mean lies from
// expected[0] + teacher . expected[1:], with the teacher of `lessons`. A lesson counts as at
// most `steps` from the shift, and the shift stays within `limits`. An update of an earlier stage
// has centred the input, so the shift then starts from 0.
#include <cmath>

#include "stages/forgetting.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class RunningMean : public Stage {
 public:
  explicit RunningMean(Settings& s)
      : in_(s.table()),
        start_(s.array("learned", {in_.width})),
        expected_(s.array("expected", {kAny, in_.width})),
        steps_(s.array("steps", {in_.width})),
        limits_(s.array("limits", {in_.width})),
        forgetting_(s),
        sums_(s.budget.claim({2, in_.width}) / 2) {
    for (size_t j = 0; j < in_.width; ++j) {
      require(steps_[j] >= 0 && limits_[j] >= 0, "steps and limits must not be negative");
    }
    shift_ = {start_.values, expected_.shape[0] - 1};
    out = {Port::table, in_.width};
  }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      for (size_t j = 0; j < out.width; ++j) out.row(k)[j] = in_.row(k)[j] - shift_.values[j];
    }
  }

  void learn(const Lesson& lesson) override {
    if (!lesson.earlier_samples) {
      std::fill(sums_.begin(), sums_.end(), 0.0);
      rows_ = 0;
    }
    for (size_t k = lesson.first_window; k < lesson.first_window + lesson.windows; ++k, ++rows_) {
      for (size_t j = 0; j < out.width; ++j) sums_[j] += in_.row(k)[j];
    }
    if (!lesson.teacher || lesson.faults) return;
    const double weight = forgetting_.next(1);
    for (size_t j = 0; j < out.width; ++j) {
      double& shift = shift_.values[j];
      double change = sums_[j] / rows_ - shift - expected_[j];
      for (size_t c = 0; c < shift_.teacher_width; ++c) {
        change -= lesson.teacher[c] * expected_[(c + 1) * out.width + j];
      }
      if (!std::isfinite(change)) continue;
      shift += weight * std::clamp(change, -steps_[j], steps_[j]);
      shift = std::clamp(shift, -limits_[j], limits_[j]);
    }
  }

  bool update(bool centred) override {
    if (centred) std::fill(shift_.values.begin(), shift_.values.end(), 0.0);
    return centred;
  }

  const Learned* learned() const override { return &shift_; }
  void start_trial() override {}

  void reset() override {
    std::copy(start_.values.begin(), start_.values.end(), shift_.values.begin());
    forgetting_.reset();
  }

  void carry(State& state) override {
    state.values(shift_.values);
    state.values(sums_);
    state.values(&rows_, 1);
    forgetting_.carry(state);
  }

 private:
  const Port& in_;
  Array start_, expected_, steps_, limits_;
  Forgetting forgetting_;
  Learned shift_;
  std::vector<double> sums_;
  double rows_ = 0;
};

}  // namespace

extern StageMaker* const make_running_mean = make<RunningMean>;

}  // namespace bcimi
