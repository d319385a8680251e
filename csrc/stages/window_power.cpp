// Each channel's mean square in each window (Zhang and Guan 2010, eq. 2, before the logarithm).
#include <functional>

#include "kernels/table.hpp"
#include "stages/open_windows.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class WindowPower : public Stage {
 public:
  explicit WindowPower(Settings& s) : in_(s.signal()), energies_(s, in_.width, 0) {
    out = {Port::table, in_.width};
  }

  void process(const Block& block) override {
    const auto power_sums = kernels().arrays->power_sums;
    const auto measure = [&](size_t start, size_t length, double* energy) {
      for (size_t c = 0; c < in_.width; ++c) {
        energy[c] = power_sums(in_.row(c) + start, length, {1, 0, 1}).second;
      }
    };
    const auto length = static_cast<double>(block.clock.window());
    energies_.process(block, measure, std::plus<>(), [&](size_t k, const double* energy) {
      for (size_t c = 0; c < in_.width; ++c) out.row(k)[c] = energy[c] / length;
    });
  }

  void reset() override { energies_.reset(); }
  void carry(State& state) override { energies_.carry(state); }

 private:
  const Port& in_;
  OpenWindows energies_;
};

}  // namespace

extern StageMaker* const make_window_power = make<WindowPower>;

}  // namespace bcimi
