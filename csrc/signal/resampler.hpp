// A streaming polyphase resampler, with a Kaiser-windowed sinc that is 60 dB down from half the
// lower rate on. It passes up to 72% of that half, or up to 45 Hz where that is at most 85%.
//
// Output k is the signal at the time k / to, so no time shifts. It comes `delay()` seconds later.
// Before its first sample the signal is taken to be constant.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "runtime/buffer.hpp"
#include "stages/settings.hpp"
#include "stages/state.hpp"

namespace bcimi {

class Resampler {
 public:
  static constexpr size_t kAtOnce = 256;  // the most samples that one call takes

  // Throws std::invalid_argument.
  Resampler(double from, double to, size_t channels, Budget& budget);

  double delay() const { return static_cast<double>(half_) / from_; }

  // How many samples the next `times` give.
  size_t produces(size_t times) const {
    return as_size(produced(taken_ + times) - produced(taken_));
  }

  // Takes (channels, times) with rows `pitch` apart. Returns (produces(times), stride()).
  const double* process(const double* x, size_t pitch, size_t times);
  size_t stride() const { return stride_; }

  void reset() { taken_ = 0; }
  void carry(State& state);

 private:
  struct Ratio {
    std::uint64_t up, down;
  };
  static Ratio ratio_of(double from, double to);
  std::uint64_t produced(std::uint64_t taken) const;

  const double from_, cutoff_, transition_;  // in Hz
  const Ratio ratio_;
  const size_t channels_, stride_, half_;  // an output reads 2 half_ samples
  std::vector<double> taps_;               // (up, 2 half_)
  Buffer<double> history_, output_;        // (times, stride_)
  std::uint64_t taken_ = 0;
};

}  // namespace bcimi
