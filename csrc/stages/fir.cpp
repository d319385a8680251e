// A finite impulse response for each channel: y[t] = the sum of taps[k] x[t - k].
#include "stages/history.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Fir : public Stage {
 public:
  explicit Fir(Settings& s) : Fir(s, s.signal()) {}

  void reserve(Capacity capacity, Budget& budget) override { history_.reserve(capacity, budget); }

  void process(const Block& block) override {
    history_.take(block);
    const size_t length = taps_.shape[1], times = block.times;
    for (size_t c = 0; c < out.width; ++c) {
      double* y = out.row(c);
      std::fill_n(y, times, 0.0);
      for (size_t k = 0; k < length; ++k) {
        const double tap = taps_[c * length + k], *x = history_.row(c) - k;
        for (size_t t = 0; t < times; ++t) y[t] += tap * x[t];
      }
    }
  }

  void carry(State& state) override { history_.carry(state); }

 private:
  Fir(Settings& s, const Port& in)
      : taps_(s.array("taps", {in.width, kAny})), history_(in, taps_.shape[1] - 1) {
    out = {Port::signal, in.width};
  }

  Array taps_;
  History history_;
};

}  // namespace

extern StageMaker* const make_fir = make<Fir>;

}  // namespace bcimi
