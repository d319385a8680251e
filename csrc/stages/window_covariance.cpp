// Each window's mean of y y' in each band, as (bands, channels, channels). The filters are part of
// this stage, so that a band never leaves the cache.
#include <optional>

#include "signal/band_products.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class WindowCovariance : public Stage {
 public:
  explicit WindowCovariance(Settings& s) : in_(s.signal()) {
    const Array sos = s.array("sos", {kAny, kAny, 6});
    const size_t bands = sos.shape[0], sections = sos.shape[1], pitch = odd_pitch(in_.width);
    s.budget.claim({bands, BandProducts::segments(s.clock) + 1, pitch, pitch});
    s.budget.claim({bands, kStretch + sections * (2 + kSectionFields), pitch});
    for (size_t b = 0; b < bands; ++b) {
      bands_.emplace_back(sos.data() + b * sections * 6, sections, in_.width, s.clock.window(),
                          s.clock.step());
    }
    out = {Port::table, bands * in_.width * in_.width};
  }

  void reserve(Capacity capacity, Budget& budget) override {
    budget.claim({in_.width + kMaxLanes, capacity.times});
    slab_.emplace(in_.width, capacity.times);
  }

  void process(const Block& block) override {
    const size_t n = in_.width;
    const auto every = [](std::uint64_t) { return true; };
    slab_->fill(in_.data, in_.stride(), block.times);
    parallel_for(bands_.size(), BandProducts::nanoseconds(bands_.size(), n, block.times),
                 [&](size_t b) {
                   bands_[b].process(*slab_, every, [&](std::uint64_t number) {
                     bands_[b].write_window(out.row(as_size(number - block.first)) + b * n * n);
                   });
                 });
  }

  void reset() override {
    for (BandProducts& band : bands_) band.reset();
  }

  void carry(State& state) override {
    for (BandProducts& band : bands_) state.kernel(band);
  }

 private:
  const Port& in_;
  std::vector<BandProducts> bands_;
  std::optional<Slab> slab_;
};

}  // namespace

extern StageMaker* const make_window_covariance = make<WindowCovariance>;

}  // namespace bcimi
