// Spatial filters: y = weights x. An input that is several times as wide as the weights is that
// many signals side by side, and each is mixed alike. That is how calibration runs many trials at
// once.
#include "kernels/table.hpp"
#include "runtime/threads.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Mix : public Stage {
 public:
  explicit Mix(Settings& s) : in_(s.signal()), weights_(s.array("weights", {kAny, kAny})) {
    require(in_.width % inputs() == 0, "weights must have a column for each channel");
    weights_.values.resize(s.budget.claim({round_up(outputs(), kTileRows), inputs()}));
    out = {Port::signal, in_.width / inputs() * outputs()};
  }

  void process(const Block& block) override {
    // The padding rows spill into the next signal's, which are written later.
    for (size_t k = 0; k < in_.width / inputs(); ++k) {
      kernels().matrices->multiply(weights_.data(), round_up(outputs(), kTileRows), inputs(),
                                   inputs(), in_.row(k * inputs()), block.times, in_.pitch,
                                   out.row(k * outputs()));
    }
  }

 private:
  size_t outputs() const { return weights_.shape[0]; }
  size_t inputs() const { return weights_.shape[1]; }

  const Port& in_;
  Array weights_;
};

}  // namespace

extern StageMaker* const make_mix = make<Mix>;

}  // namespace bcimi
