// One band of many channels, filtered straight into sums of products. The band itself never leaves
// the cache, and overlapping windows share the sums of the segments that they have in common.
#pragma once

#include <algorithm>
#include <vector>

#include "bcimi/filter_bank.hpp"
#include "bcimi/window_clock.hpp"
#include "kernels/table.hpp"
#include "runtime/buffer.hpp"

namespace bcimi {

class BandProducts {
 public:
  BandProducts(const double* sos, size_t sections, size_t channels, size_t window, size_t step);

  // Takes (channels, times), rows `stride` apart. Calls closed(k) as soon as window k is complete.
  template <class Closed>
  void process(const double* x, std::ptrdiff_t stride, size_t times, const Closed& closed) {
    for (size_t start = 0, length; start < times; start += length) {
      length = std::min({kStretch, times - start, clock_.to_edge()});
      if (absorb(x + start, stride, length)) closed(clock_.closed() - 1);
    }
  }

  // The doubles in a block of sums. A block is padded, and holds only its lower triangle.
  size_t block_size() const { return pitch_ * pitch_; }

  // Within closed(): the trace of the window's sum of y y', and block += weight times that sum.
  double window_trace() const;
  void add_window(double weight, double* block) const;

  // Writes a block out as (channels, channels).
  void unpack(const double* block, double* matrix) const;

  const WindowClock& clock() const { return clock_; }
  std::vector<double> save() const;
  void restore(const std::vector<double>& state);

 private:
  static constexpr size_t kStretch = 96;

  bool absorb(const double* x, std::ptrdiff_t stride, size_t length);

  FilterBank bank_;
  WindowClock clock_;
  size_t pitch_;
  // Window edges cut time into segments. A ring holds as many as make up one window.
  size_t segments_, current_ = 0;
  Buffer<double> ring_, filtered_;
};

}  // namespace bcimi
