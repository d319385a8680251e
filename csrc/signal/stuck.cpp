#include "signal/stuck.hpp"

#include <algorithm>
#include <cmath>

namespace bcimi {

void mark_stuck(const double* x, std::size_t times, std::size_t run, Repeats& state,
                unsigned char* stuck) {
  if (!times) return;
  const auto repeats_at = [&](std::size_t t) {  // counted up to `run`
    std::size_t count = 0;
    while (count < run && count < t && x[t - count - 1] == x[t]) ++count;
    if (count == t && x[0] == state.last) count += 1 + static_cast<std::size_t>(state.count);
    return std::min(count, run);
  };
  // After a change of value, the next `run` samples cannot be stuck, so most are never looked at.
  for (std::size_t t = 0; t < times;) {
    // Quantised EEG repeats too often for a branch on one pair to be predictable.
    while (run > 2 && t > 1 && t + run < times &&
           std::abs(x[t] - x[t - 1]) + std::abs(x[t] - x[t - 2]) > 0)
      t += run - 1;
    const std::size_t count = repeats_at(t);
    if (count < run) {
      t += run - count;
      continue;
    }
    for (const double value = x[t]; t < times && x[t] == value; ++t) stuck[t] = 1;
  }
  state = {x[times - 1], static_cast<double>(repeats_at(times - 1))};
}

}  // namespace bcimi
