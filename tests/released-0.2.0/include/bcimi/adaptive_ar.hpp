// Adaptive autoregressive parameters by recursive least squares (Schloegl et al. 2002).
#pragma once

#include <cstddef>
#include <vector>

namespace bcimi {

// The output is the same, bit for bit, for any chunking. A sample that is not finite holds its
// channel's estimate until it has left the history.
class AdaptiveAR {
 public:
  // Throws std::invalid_argument unless 1 <= order <= 32 and 0 <= update <= 0.5.
  AdaptiveAR(std::size_t order, double update, std::size_t channels);

  // Takes (channels, times), rows `stride` apart, and writes the estimate after each sample,
  // (channels, times, order). Unless null, `errors`, (channels, times), receives the prediction
  // errors, or NaN while an estimate is held.
  void process(const double* x, std::ptrdiff_t stride, std::size_t times, double* estimates,
               double* errors);

  void reset();

  // The state, which is opaque and the same on every instruction set. Restoring it to an object
  // that was constructed alike continues the signal.
  std::vector<double> save() const;
  void restore(const std::vector<double>& state);

  std::size_t order() const { return order_; }
  std::size_t channels() const { return channels_; }

 private:
  std::size_t order_, channels_, pitch_;
  double update_;
  std::vector<double> state_, saved_state_;
};

}  // namespace bcimi
