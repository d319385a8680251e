// The sum of the windows from number `first` up to this one, and at most up to number `last`. A
// missing value adds nothing.
#include <cmath>

#include "stages/stage.hpp"

namespace bcimi {
namespace {

class RunningSum : public Stage {
 public:
  explicit RunningSum(Settings& s)
      : in_(s.table()),
        first_(s.count("first")),
        last_(s.count("last")),
        sums_(s.budget.claim({in_.width})) {
    out = {Port::table, in_.width};
  }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      const bool counts = first_ <= block.number(k) && block.number(k) <= last_;
      for (size_t j = 0; j < out.width; ++j) {
        if (const double x = in_.row(k)[j]; counts && std::isfinite(x)) sums_[j] += x;
        out.row(k)[j] = sums_[j];
      }
    }
  }

  void reset() override { std::fill(sums_.begin(), sums_.end(), 0.0); }
  void carry(State& state) override { state.values(sums_); }

 private:
  const Port& in_;
  size_t first_, last_;
  std::vector<double> sums_;
};

}  // namespace

extern StageMaker* const make_running_sum = make<RunningSum>;

}  // namespace bcimi
