// Each channel's value at the end of each window.
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class LastSample : public Stage {
 public:
  explicit LastSample(Settings& s) : in_(s.signal()) { out = {Port::table, in_.width}; }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      const size_t t = block.end(k) - 1;
      for (size_t c = 0; c < in_.width; ++c) out.row(k)[c] = in_.row(c)[t];
    }
  }

 private:
  const Port& in_;
};

}  // namespace

extern StageMaker* const make_last_sample = make<LastSample>;

}  // namespace bcimi
