// Each channel's m-spacing entropy in each window. A constant window has none, and gives NaN.
#include <cmath>

#include "bcimi/spacing.hpp"
#include "kernels/table.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

SlidingSpacingEntropy make_sliding(Settings& s, size_t channels) {
  const size_t window = s.clock.window(), step = s.clock.step();
  s.budget.claim({channels, 3 * window + 7 * std::min(step, window) + 4 * kMergeSlack});
  return {window, step, {s.count("m", 1), s.flag("normalize")}, channels};
}

class SpacingEntropy : public Stage {
 public:
  explicit SpacingEntropy(Settings& s) : in_(s.signal()), sliding_(make_sliding(s, in_.width)) {
    out = {Port::table, in_.width};
  }

  void reserve(Capacity capacity, Budget& budget) override {
    entropies_.resize(budget.claim({in_.width, capacity.windows}));
  }

  void process(const Block& block) override {
    sliding_.process(in_.data, in_.stride(), block.times, entropies_.data());
    const double of_a_constant = std::log(std::numeric_limits<double>::min());
    for (size_t k = 0; k < block.windows; ++k) {
      for (size_t c = 0; c < in_.width; ++c) {
        const double entropy = entropies_[c * block.windows + k];
        out.row(k)[c] = entropy > of_a_constant + 1 ? entropy : kNaN;
      }
    }
  }

  void reset() override { sliding_.reset(); }
  void carry(State& state) override { state.kernel(sliding_); }

 private:
  const Port& in_;
  SlidingSpacingEntropy sliding_;
  std::vector<double> entropies_;
};

}  // namespace

extern StageMaker* const make_spacing_entropy = make<SpacingEntropy>;

}  // namespace bcimi
