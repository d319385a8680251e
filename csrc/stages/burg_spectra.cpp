// Each channel's Burg spectrum in each window, about the window's mean, as (channels, bins).
#include <optional>

#include "runtime/buffer.hpp"
#include "signal/burg_spectrum.hpp"
#include "stages/history.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

BurgSpectrum make_spectrum(Settings& s) {
  const Array centers = s.array("centers", {kAny});
  const size_t order = s.count("order", 1), points = s.count("points", 1);
  s.budget.claim({centers.size(), points, 6, order + 1});
  return {order, s.clock.window(), {centers.data(), centers.size(), s.number("width"), points}};
}

class BurgSpectra : public Stage {
 public:
  explicit BurgSpectra(Settings& s)
      : in_(s.signal()), spectrum_(make_spectrum(s)), history_(in_, s.clock.window()) {
    scratch_.emplace(s.budget.claim({spectrum_.scratch_size()}));
    out = {Port::table, in_.width * spectrum_.bins()};
  }

  void reserve(Capacity capacity, Budget& budget) override {
    history_.reserve(capacity, budget);
    power_.resize(budget.claim({capacity.windows, out.width}));
  }

  void process(const Block& block) override {
    history_.take(block);
    if (!block.windows) return;
    const size_t window = block.clock.window(), bins = spectrum_.bins();
    const double* first = history_.row(0) + block.end(0) - window;
    spectrum_({first, in_.width, history_.stride(), block.windows, block.clock.step(), window},
              true, power_.data(), scratch_->data());
    for (size_t c = 0; c < in_.width; ++c) {
      for (size_t k = 0; k < block.windows; ++k) {
        std::copy_n(&power_[(c * block.windows + k) * bins], bins, out.row(k) + c * bins);
      }
    }
  }

  void carry(State& state) override { history_.carry(state); }

 private:
  const Port& in_;
  BurgSpectrum spectrum_;
  History history_;
  std::optional<Buffer<double>> scratch_;
  std::vector<double> power_;
};

}  // namespace

extern StageMaker* const make_burg_spectra = make<BurgSpectra>;

}  // namespace bcimi
