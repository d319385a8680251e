// Finding, causally, where a channel sits at one value: clipping, or a packet filled with its last
// sample.
#pragma once

#include <cstddef>

namespace bcimi {

// One channel's state: its latest sample, which starts as NaN, and how often that has repeated.
struct Repeats {
  double last, count;
};

// Sets stuck[t] where a sample has repeated `run` times or more (run > 0), and leaves the other
// flags alone.
void mark_stuck(const double* x, std::size_t times, std::size_t run, Repeats& state,
                unsigned char* stuck);

}  // namespace bcimi
