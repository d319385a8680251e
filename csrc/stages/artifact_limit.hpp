// The largest peak-to-peak range of a valid window: `limit`, times a factor from 1 to `max_factor`.
//
// Only a limit with a `typical` range adapts. The factor starts as `learned`, and follows how far
// the geometric mean of the lessons' ranges exceeds that. With a higher gain no lesson might be
// valid, so during the first `opening` lessons those within the highest limit count too.
#pragma once

#include <cmath>
#include <optional>

#include "stages/faults.hpp"
#include "stages/forgetting.hpp"

namespace bcimi {

class ArtifactLimit {
 public:
  explicit ArtifactLimit(Settings& s)
      : limit_(s.number_or("limit", std::numeric_limits<double>::infinity())) {
    if (!s.has("typical")) return;
    typical_ = s.number("typical");
    most_ = s.number_or("max_factor", 4);  // which files of release 0.2.0 do not state
    opening_ = s.count("opening");
    start_ = factor_.values[0] = s.array("learned", {1})[0];
    require(typical_ > 0 && start_ >= 1 && most_ >= 1,
            "typical must be above 0, and learned and max_factor at least 1");
    forgetting_.emplace(s);
  }

  double value() const { return limit_ * factor_.values[0]; }
  const Learned* learned() const { return forgetting_ ? &factor_ : nullptr; }

  void learn(double range, unsigned faults) {
    if (!forgetting_) return;
    const bool excused = lessons_ < opening_ && faults == kArtifact && range <= most_ * limit_;
    if ((faults && !excused) || !(range > 0)) return;
    lessons_ += lessons_ < opening_;
    level_ += forgetting_->next(1) * (std::log(range / typical_) - level_);
    factor_.values[0] = std::clamp(std::exp(level_), 1.0, most_);
  }

  void reset() {
    factor_.values[0] = start_;
    level_ = std::log(start_);
    lessons_ = 0;
    if (forgetting_) forgetting_->reset();
  }

  void carry(State& state) {
    state.values(factor_.values);
    state.values(&level_, 1);
    state.count(lessons_);
    if (forgetting_) forgetting_->carry(state);
  }

 private:
  double limit_, most_ = 1, typical_ = 1, start_ = 1, level_ = 0;
  size_t opening_ = 0, lessons_ = 0;
  Learned factor_ = {{1.0}};
  std::optional<Forgetting> forgetting_;
};

}  // namespace bcimi
