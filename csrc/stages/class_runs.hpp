// What a lesson is taken to show, from the decoder's probabilities p.
//
// Classes usually come mixed, in the shares `usual`. Then p counts by `trust` alone, since a
// decoder that is wrong would otherwise keep itself so. But a long run of one class may start, with
// the probability `starts` a lesson, and end with `ends`. A hidden Markov filter tracks that, and a
// lesson within a run counts in full as its class.
#pragma once

#include <numeric>

#include "stages/stage.hpp"

namespace bcimi {

class ClassRuns {
 public:
  ClassRuns(Settings& s, size_t classes)
      : usual_(s.array("usual", {classes})),
        trust_(s.number("trust")),
        starts_(s.number("starts")),
        ends_(s.number("ends")),
        runs_(classes),
        shares_(classes) {
    for (const double share : usual_.values) require(share > 0, "usual must be above 0");
    require(starts_ >= 0 && starts_ * static_cast<double>(classes) < 1 && ends_ > 0 && ends_ <= 1,
            "starts and ends must be probabilities");
  }

  const double* shares(const double* p) {
    const double before = 1 - std::accumulate(runs_.begin(), runs_.end(), 0.0);
    double mixed = 1, total = 0;
    for (size_t c = 0; c < runs_.size(); ++c) {
      runs_[c] = (1 - ends_) * runs_[c] + starts_ * before;
      mixed -= runs_[c];
      total += runs_[c] *= std::clamp(p[c], 0.0, 1.0) / usual_[c];
    }
    total += mixed;
    for (size_t c = 0; c < runs_.size(); ++c) {
      runs_[c] /= total;
      shares_[c] = runs_[c] + mixed / total * (usual_[c] + trust_ * (p[c] - usual_[c]));
    }
    return shares_.data();
  }

  void reset() { std::fill(runs_.begin(), runs_.end(), 0.0); }
  void carry(State& state) { state.values(runs_); }

 private:
  Array usual_;
  double trust_, starts_, ends_;
  std::vector<double> runs_, shares_;  // the first is the probability of a run of each class
};

}  // namespace bcimi
