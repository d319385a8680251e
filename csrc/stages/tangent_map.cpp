// The tangent vector of some channels' covariance in each band, as in signal/tangent.hpp.
#include <cmath>

#include "kernels/table.hpp"
#include "runtime/threads.hpp"
#include "signal/tangent.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class TangentVectors : public Stage {
 public:
  explicit TangentVectors(Settings& s)
      : in_(s.table()),
        shrinkage_(s.number("shrinkage")),
        power_weight_(s.has("power_weight") ? s.number("power_weight") : 0) {
    const Array whiteners = s.array("whiteners", {kAny, kAny, kAny});
    const size_t bands = whiteners.shape[0], size = whiteners.shape[1];
    channels_ = static_cast<size_t>(std::lround(std::sqrt(static_cast<double>(in_.width / bands))));
    require(bands * channels_ * channels_ == in_.width, "it needs a covariance for each whitener");
    for (const size_t channel : s.indices("view", channels_)) {
      view_.push_back(static_cast<std::int64_t>(channel));
    }
    require(whiteners.shape[2] == size && view_.size() == size,
            "whiteners must have a row and a column for each channel of the view");
    s.budget.claim({bands, 3, size + 2 * kTileRows, odd_pitch(size)});
    for (size_t b = 0; b < bands; ++b) maps_.emplace_back(whiteners.data() + b * size * size, size);
    out = {Port::table, bands * size * (size + 1) / 2};
  }

  void process(const Block& block) override {
    const size_t bands = maps_.size();
    parallel_for(
        bands, TangentMap::nanoseconds(block.windows * bands, view_.size()), [&](size_t b) {
          for (size_t k = 0; k < block.windows; ++k) {
            maps_[b].apply(in_.row(k) + b * channels_ * channels_, channels_, view_.data(),
                           shrinkage_, power_weight_, out.row(k) + b * (out.width / bands));
          }
        });
  }

 private:
  const Port& in_;
  double shrinkage_, power_weight_;
  size_t channels_;
  std::vector<std::int64_t> view_;
  std::vector<TangentMap> maps_;
};

}  // namespace

extern StageMaker* const make_tangent_map = make<TangentVectors>;

}  // namespace bcimi
