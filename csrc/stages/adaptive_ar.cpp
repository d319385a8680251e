// Each channel's adaptive autoregressive parameters at the end of each window, as (channels,
// order).
#include "bcimi/adaptive_ar.hpp"
#include "kernels/table.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

AdaptiveAR make_model(Settings& s, size_t channels) {
  const size_t order = s.count("order", 1, kMaxArOrder);
  s.budget.claim({channels + kMaxLanes, order + 4, order + 4});
  return AdaptiveAR(order, s.number("update"), channels);
}

class AdaptiveParameters : public Stage {
 public:
  explicit AdaptiveParameters(Settings& s) : in_(s.signal()), model_(make_model(s, in_.width)) {
    out = {Port::table, in_.width * model_.order()};
  }

  void reserve(Capacity capacity, Budget& budget) override {
    estimates_.resize(budget.claim({out.width, capacity.times}));
  }

  void process(const Block& block) override {
    model_.process(in_.data, in_.stride(), block.times, estimates_.data(), nullptr);
    const size_t order = model_.order();
    for (size_t k = 0; k < block.windows; ++k) {
      const double* last = &estimates_[(block.end(k) - 1) * order];
      for (size_t c = 0; c < in_.width; ++c) {
        std::copy_n(last + c * block.times * order, order, out.row(k) + c * order);
      }
    }
  }

  void reset() override { model_.reset(); }
  void carry(State& state) override { state.kernel(model_); }

 private:
  const Port& in_;
  AdaptiveAR model_;
  std::vector<double> estimates_;
};

}  // namespace

extern StageMaker* const make_adaptive_ar = make<AdaptiveParameters>;

}  // namespace bcimi
