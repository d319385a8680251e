// What cleans a signal sample by sample, with settings in seconds and Hz. A source at another rate
// gets a copy at its own rate, since a resampler would smear its gaps and hum.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "stages/settings.hpp"
#include "stages/state.hpp"

namespace bcimi {

class Cleaner {
 public:
  virtual ~Cleaner() = default;
  virtual std::unique_ptr<Cleaner> at_rate(double sfreq, Budget& budget) const = 0;

  // The rows of x and of y lie `pitch` apart, and do not overlap.
  virtual void process(const double* x, size_t pitch, size_t times, double* y) = 0;
  virtual void reset() = 0;
  virtual void start_trial() { reset(); }
  virtual void carry(State& state) = 0;

  // The moments so far at which it has filled a missing sample of any channel.
  virtual std::uint64_t filled() const { return 0; }
};

}  // namespace bcimi
