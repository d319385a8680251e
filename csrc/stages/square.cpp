// Each sample squared. A low-pass filter then makes it a running power.
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Square : public Stage {
 public:
  explicit Square(Settings& s) : in_(s.signal()) { out = {Port::signal, in_.width}; }

  void process(const Block& block) override {
    for (size_t c = 0; c < in_.width; ++c) {
      std::transform(in_.row(c), in_.row(c) + block.times, out.row(c),
                     [](double x) { return x * x; });
    }
  }

 private:
  const Port& in_;
};

}  // namespace

extern StageMaker* const make_square = make<Square>;

}  // namespace bcimi
