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
    sums_.emplace(bands * bands_[0].block_size());
    out = {Port::table, bands * in_.width * in_.width};
  }

  void reserve(Capacity capacity, Budget& budget) override {
    budget.claim({in_.width + kMaxLanes, capacity.times});
    slab_.emplace(in_.width, capacity.times);
  }

  void process(const Block& block) override {
    const size_t n = in_.width, size = bands_[0].block_size();
    const double weight = 1 / static_cast<double>(block.clock.window());
    const auto every = [](std::uint64_t) { return true; };
    slab_->fill(in_.data, in_.stride(), block.times);
    parallel_for(bands_.size(), BandProducts::nanoseconds(bands_.size(), n, block.times),
                 [&](size_t b) {
                   bands_[b].process(*slab_, every, [&](std::uint64_t number) {
                     double* sum = &(*sums_)[b * size];
                     std::fill_n(sum, size, 0.0);
                     bands_[b].add_window(weight, sum);
                     bands_[b].unpack(sum, out.row(number - block.first) + b * n * n);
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
  std::optional<Buffer<double>> sums_;
  std::optional<Slab> slab_;
};

}  // namespace

extern StageMaker* const make_window_covariance = make<WindowCovariance>;

}  // namespace bcimi
