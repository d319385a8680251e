// A signal's current block, with the samples before it in the same rows.
#pragma once

#include <algorithm>
#include <vector>

#include "stages/stage.hpp"

namespace bcimi {

// Before the stream's start, each channel holds its first sample. So there is nothing to reset.
class History {
 public:
  History(const Port& in, size_t past) : in_(in), past_(past) {}

  void reserve(Capacity capacity, Budget& budget) {
    pitch_ = past_ + capacity.times;
    samples_.resize(budget.claim({in_.width, pitch_}));
  }

  void take(const Block& block) {
    for (size_t c = 0; c < in_.width; ++c) {
      double* own = &samples_[c * pitch_];
      if (block.clock.position()) {
        std::copy(own + taken_, own + taken_ + past_, own);
      } else {
        std::fill_n(own, past_, in_.row(c)[0]);
      }
      std::copy_n(in_.row(c), block.times, own + past_);
    }
    taken_ = block.times;
  }

  // The block's first sample.
  const double* row(size_t channel) const { return &samples_[channel * pitch_ + past_]; }
  std::ptrdiff_t stride() const { return static_cast<std::ptrdiff_t>(pitch_); }

  void carry(State& state) {
    state.values(samples_);
    state.count(taken_);
  }

 private:
  const Port& in_;
  size_t past_, pitch_ = 0, taken_ = 0;
  std::vector<double> samples_;
};

}  // namespace bcimi
