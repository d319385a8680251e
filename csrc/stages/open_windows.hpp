// Statistics of overlapping windows, gathered in one pass. Time is cut into pieces that no window's
// edge divides, and each piece's statistics are merged into every window that is open.
#pragma once

#include <algorithm>
#include <vector>

#include "stages/stage.hpp"

namespace bcimi {

class OpenWindows {
 public:
  // Each window has `width` statistics, which start as `empty`.
  OpenWindows(Settings& settings, size_t width, double empty)
      : width_(width),
        slots_(settings.clock.most_open()),
        empty_(empty),
        piece_(settings.budget.claim({width})),
        values_(settings.budget.claim({slots_, width}), empty) {}

  // measure(start, length, statistics) describes a piece, merge(a, b) joins two statistics, and
  // closed(k, statistics) receives the block's window k.
  template <class Measure, class Merge, class Closed>
  void process(const Block& block, const Measure& measure, const Merge& merge,
               const Closed& closed) {
    WindowClock clock = block.clock;
    size_t oldest = as_size(block.first % slots_);
    for (size_t start = 0, k = 0, length; start < block.times; start += length) {
      length = std::min(block.times - start, clock.to_edge());
      measure(start, length, piece_.data());
      for (size_t slot = oldest, left = clock.open(); left; --left, slot = after(slot)) {
        double* own = &values_[slot * width_];
        std::transform(own, own + width_, piece_.data(), own, merge);
      }
      if (!clock.advance(length)) continue;
      closed(k++, &values_[oldest * width_]);
      std::fill_n(&values_[oldest * width_], width_, empty_);
      oldest = after(oldest);
    }
  }

  void reset() { std::fill(values_.begin(), values_.end(), empty_); }
  void carry(State& state) { state.values(values_); }

 private:
  size_t after(size_t slot) const { return slot + 1 < slots_ ? slot + 1 : 0; }

  size_t width_, slots_;
  double empty_;
  std::vector<double> piece_, values_;
};

}  // namespace bcimi
