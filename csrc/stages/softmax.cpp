// softmax(gain x + offsets).
#include <algorithm>
#include <cmath>

#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Softmax : public Stage {
 public:
  explicit Softmax(Settings& s)
      : in_(s.table()), gain_(s.number("gain")), offsets_(s.array("offsets", {in_.width})) {
    out = {Port::table, in_.width};
  }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      double *const y = out.row(k), sum = 0;
      for (size_t j = 0; j < out.width; ++j) {
        const double logit = gain_ * in_.row(k)[j] + offsets_[j];
        y[j] = std::isfinite(logit) ? logit : kNaN;
      }
      const double most = *std::max_element(y, y + out.width);
      for (size_t j = 0; j < out.width; ++j) sum += y[j] = std::exp(y[j] - most);
      for (size_t j = 0; j < out.width; ++j) y[j] /= sum;
    }
  }

 private:
  const Port& in_;
  double gain_;
  Array offsets_;
};

}  // namespace

extern StageMaker* const make_softmax = make<Softmax>;

}  // namespace bcimi
