// Covariances, as (bands, channels, channels), with what a prediction lacks put back on the
// diagonal: variances[band, channel] times the band's trace, times the channel's column of the
// second input, which is the share of the window in which it was predicted.
#include <algorithm>

#include "stages/stage.hpp"

namespace bcimi {
namespace {

class AddVariance : public Stage {
 public:
  explicit AddVariance(Settings& s)
      : in_(s.table()),
        shares_(s.table()),
        variances_(s.array("variances", {kAny, shares_.width})) {
    require(in_.width % shares_.width == 0 && in_.width / shares_.width == variances_.size(),
            "variances must have a row for each band's covariance");
    out = {Port::table, in_.width};
  }

  void process(const Block& block) override {
    const size_t n = shares_.width;
    std::copy_n(in_.data, block.windows * out.width, out.data);
    for (size_t k = 0; k < block.windows; ++k) {
      for (size_t b = 0; b < variances_.shape[0]; ++b) {
        double *const matrix = out.row(k) + b * n * n, trace = 0;
        for (size_t c = 0; c < n; ++c) trace += matrix[c * (n + 1)];
        for (size_t c = 0; c < n; ++c) {
          matrix[c * (n + 1)] += trace * variances_[b * n + c] * shares_.row(k)[c];
        }
      }
    }
  }

 private:
  const Port &in_, &shares_;
  Array variances_;
};

}  // namespace

extern StageMaker* const make_add_variance = make<AddVariance>;

}  // namespace bcimi
