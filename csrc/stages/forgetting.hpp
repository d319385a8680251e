// The weight of a new lesson in a running mean: at first that of a plain mean, in which the model's
// own value counts as `prior` lessons, and in the end 1 / `horizon`.
#pragma once

#include <algorithm>

#include "stages/stage.hpp"

namespace bcimi {

class Forgetting {
 public:
  explicit Forgetting(Settings& s) : prior_(s.number("prior")), horizon_(s.number("horizon")) {
    require(1 <= prior_ && prior_ <= horizon_, "prior must be from 1 to horizon");
  }

  // Counts so much of a lesson, and returns the weight of a whole one.
  double next(double amount) { return 1 / (count_ = std::min(count_ + amount, horizon_)); }

  void reset() { count_ = prior_; }
  void carry(State& state) { state.values(&count_, 1); }

 private:
  double prior_, horizon_, count_ = 0;
};

}  // namespace bcimi
