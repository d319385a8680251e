// The loop of a stateful kernel whose lanes each take a row of a signal.
#pragma once

#include <algorithm>
#include <vector>

#include "kernels/table.hpp"
#include "runtime/threads.hpp"

namespace bcimi {

// Calls run(group, start, length) until every group has had every sample, in order. `nanoseconds`
// is what one sample of one group takes. If the call is interrupted, `state` is put back.
template <class Run>
void for_each_row_group(std::size_t groups, std::size_t times, double nanoseconds,
                        std::vector<double>& state, std::vector<double>& saved, const Run& run) {
  constexpr std::size_t kSlab = 1 << 17;  // samples between chances to interrupt
  const double per_sample = nanoseconds * static_cast<double>(groups);
  const bool is_long = per_sample * static_cast<double>(times) >= kNanosecondsPerThread;
  if (!is_long) {
    const auto all = [&] {
      for (std::size_t group = 0; times && group < groups; ++group) run(group, 0, times);
    };
    return kernels().arrays->flushed([](const void* own) { (*static_cast<decltype(all)*>(own))(); },
                                     &all);
  }
  saved = state;
  try {
    for (std::size_t start = 0; start < times; start += kSlab) {
      const std::size_t length = std::min(kSlab, times - start);
      parallel_for(groups, per_sample * static_cast<double>(length),
                   [&](std::size_t group) { run(group, start, length); });
    }
  } catch (...) {
    state = saved;
    throw;
  }
}

}  // namespace bcimi
