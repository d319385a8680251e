// Each channel less its first sample, or less 0 if that is missing. A filter that blocks DC then
// starts at exactly 0, and not at rounding noise.
#include <cmath>

#include "stages/stage.hpp"

namespace bcimi {
namespace {

class SubtractFirst : public Stage {
 public:
  explicit SubtractFirst(Settings& s) : in_(s.signal()), first_(s.budget.claim({in_.width})) {
    out = {Port::signal, in_.width};
  }

  void process(const Block& block) override {
    for (size_t c = 0; c < in_.width; ++c) {
      const double* x = in_.row(c);
      if (!block.clock.position()) first_[c] = std::isfinite(x[0]) ? x[0] : 0;
      std::transform(x, x + block.times, out.row(c),
                     [first = first_[c]](double v) { return v - first; });
    }
  }

  void carry(State& state) override { state.values(first_); }

 private:
  const Port& in_;
  std::vector<double> first_;
};

}  // namespace

extern StageMaker* const make_subtract_first = make<SubtractFirst>;

}  // namespace bcimi
