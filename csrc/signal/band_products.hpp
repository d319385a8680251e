// One band of many channels, filtered straight into sums of products. The band itself never leaves
// the cache, and overlapping windows share the sums of the segments that they have in common.
#pragma once

#include <algorithm>
#include <vector>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"
#include "runtime/threads.hpp"
#include "signal/window_clock.hpp"

namespace bcimi {

// A stretch of signal in strips of kMaxLanes channels, which all bands share.
class Slab {
 public:
  Slab(size_t channels, size_t most_times);
  void fill(const double* x, std::ptrdiff_t stride, size_t times);

  double* at(size_t channel, size_t t) const {
    return &samples_[channel / kMaxLanes * strip() + t * kMaxLanes + channel % kMaxLanes];
  }
  size_t strip() const { return most_times_ * kMaxLanes; }
  size_t times() const { return times_; }
  bool finite() const { return finite_; }

 private:
  size_t channels_, most_times_, times_ = 0;
  bool finite_ = true;
  Buffer<double> samples_;
};

class BandProducts {
 public:
  BandProducts(const double* sos, size_t sections, size_t channels, size_t window, size_t step);

  // Window edges cut time into segments. A ring holds this many, which make up one window.
  static size_t segments(const WindowClock& clock) {
    return clock.window() % clock.step() ? 2 * clock.most_open() - 1 : clock.most_open();
  }

  // About how long so much signal takes.
  static double nanoseconds(size_t bands, size_t channels, size_t times) {
    return 0.01 * static_cast<double>(bands * times * channels * (channels + 32));
  }

  // Calls closed(k) as soon as window k is complete, if wanted(k). Time outside all wanted windows
  // is only filtered.
  template <class Wanted, class Closed>
  void process(const Slab& slab, const Wanted& wanted, const Closed& closed) {
    for (size_t start = 0, length; start < slab.times(); start += length) {
      length = std::min({kStretch, slab.times() - start, clock_.to_edge()});
      const std::uint64_t first = clock_.closed(), end = first + clock_.open();
      bool needed = false;
      for (std::uint64_t k = first; k < end && !needed; ++k) needed = wanted(k);
      if (absorb(slab, start, length, needed) && wanted(first)) closed(first);
    }
  }

  // The doubles in a block of sums. A block is padded, and holds only its lower triangle.
  size_t block_size() const { return pitch_ * pitch_; }

  // Within closed(): the trace of the window's sum of y y', and block += weight times that sum.
  double window_trace() const;
  void add_window(double weight, double* block) const;

  // Writes a block out as (channels, channels).
  void unpack(const double* block, double* matrix) const;
  // Within closed(): writes the window's mean of y y' likewise.
  void write_window(double* matrix) const;

  const WindowClock& clock() const { return clock_; }
  void reset();
  std::vector<double> save() const;
  void restore(const std::vector<double>& state);

 private:
  bool absorb(const Slab& slab, size_t start, size_t length, bool needed);

  WindowClock clock_;
  size_t channels_, sections_, pitch_;
  std::vector<double> coefficients_, state_;
  size_t segments_, current_ = 0;
  Buffer<double> ring_, filtered_;
};

}  // namespace bcimi
