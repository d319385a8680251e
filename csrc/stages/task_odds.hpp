// Class probabilities as two questions: whether there is a task at all, and which.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "stages/stage.hpp"

namespace bcimi {

inline double logistic(double x) { return 1 / (1 + std::exp(-x)); }

struct TaskOdds {
  // Reads the index of the class `rest`.
  TaskOdds(Settings& s, size_t classes)
      : rest(s.count("rest", 0, classes - 1)), which(s.budget.claim({classes})) {
    require(classes > 1, "it needs a class besides rest");
  }

  // Returns false if a probability is missing.
  bool read(const double* proba) {
    constexpr double kFloor = 1e-30;
    double tasks = 0, mean = 0;
    for (size_t c = 0; c < which.size(); ++c) {
      if (!std::isfinite(proba[c])) return false;
      const double own = std::clamp(proba[c], kFloor, 1.0);
      which[c] = std::log(own);
      if (c == rest) continue;
      tasks += own;
      mean += which[c] / static_cast<double>(which.size() - 1);
    }
    any = std::log(tasks) - which[rest];
    for (double& own : which) own -= mean;
    which[rest] = 0;
    return true;
  }

  // How far one task stands out: log mean exp(which).
  double contrast() const {
    double sum = -1;  // rest's place holds 0
    for (const double own : which) sum += std::exp(std::min(own, 700.0));
    return std::log(sum / static_cast<double>(which.size() - 1));
  }

  // The way back.
  void write(double* proba) const {
    double most = -HUGE_VAL, sum = 0;
    for (size_t c = 0; c < which.size(); ++c) most = c == rest ? most : std::max(most, which[c]);
    for (size_t c = 0; c < which.size(); ++c) {
      sum += proba[c] = c == rest ? 0 : std::exp(which[c] - most);
    }
    for (size_t c = 0; c < which.size(); ++c) proba[c] *= logistic(any) / sum;
    proba[rest] = logistic(-any);
  }

  const size_t rest;
  double any = 0;             // the log odds of any task against rest
  std::vector<double> which;  // each task's log probability, less their mean; 0 for rest
};

}  // namespace bcimi
