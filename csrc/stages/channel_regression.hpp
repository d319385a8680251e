// Each channel as a regression on the others that are in use, from the calibration's precision
// matrix. Sweeping it on the lost channels gives all the regressions at once.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels/table.hpp"
#include "runtime/threads.hpp"
#include "stages/stage.hpp"

namespace bcimi {

class ChannelRegression {
 public:
  // Reads `precision`, whose row and column are 0 for a channel that is never used.
  ChannelRegression(Settings& s, size_t channels)
      : n_(channels),
        precision_(s.array("precision", {n_, n_})),
        weights_(s.budget.claim({round_up(n_, kTileRows), n_})),
        variances_(n_) {
    for (size_t c = 0; c < n_; ++c) {
      require(precision_[c * n_ + c] >= 0, "precision must have no negative diagonal");
    }
  }

  bool is_used(size_t c) const { return precision_[c * n_ + c] > 0; }

  void leave_out(const std::vector<double>& lost) {
    std::copy_n(precision_.data(), n_ * n_, weights_.begin());
    const auto is_lost = [&](size_t c) { return is_used(c) && lost[c] != 0; };
    for (size_t c = 0; c < n_; ++c) {
      if (is_lost(c)) sweep(c);
    }
    for (size_t c = 0; c < n_; ++c) {
      double* const own = &weights_[c * n_];
      const double gain = is_lost(c) ? -1 : is_used(c) ? -1 / own[c] : 0;
      variances_[c] = is_lost(c) ? -own[c] : -gain;
      for (size_t j = 0; j < n_; ++j) own[j] *= j == c || is_lost(j) ? 0 : gain;
    }
  }

  // Rows of n weights, with spare rows up to a whole tile.
  const double* weights(size_t c = 0) const { return &weights_[c * n_]; }

  // Of channel c's residual.
  double variance(size_t c) const { return variances_[c]; }

 private:
  void sweep(size_t k) {
    double* const pivots = &weights_[k * n_];
    const double pivot = pivots[k];
    for (size_t i = 0; i < n_; ++i) {
      if (i == k) continue;
      double* const row = &weights_[i * n_];
      const double factor = row[k] / pivot;
      for (size_t j = 0; j < n_; ++j) row[j] -= factor * pivots[j];
      row[k] = factor;
    }
    for (size_t j = 0; j < n_; ++j) pivots[j] /= pivot;
    pivots[k] = -1 / pivot;
  }

  size_t n_;
  Array precision_;
  std::vector<double> weights_, variances_;
};

}  // namespace bcimi
