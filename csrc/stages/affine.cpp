// y = weights x + offsets, where x is the inputs side by side.
//
// With `until`, the weights change over time: piece p serves up to window until[p], and the last
// serves on.
#include <algorithm>

#include "kernels/table.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class AffineMap : public Stage {
 public:
  explicit AffineMap(Settings& s) {
    do {
      in_.push_back(&s.table());
      inputs_ += in_.back()->width;
    } while (s.has_input());
    if (s.has("until")) {
      until_ = s.indices("until", kLargestCount);
      require(std::is_sorted(until_.begin(), until_.end()), "until must rise");
      weights_ = s.array("weights", {until_.size(), kAny, inputs_});
      offsets_ = s.array("offsets", {until_.size(), weights_.shape[1]});
    } else {
      weights_ = s.array("weights", {kAny, inputs_});
      offsets_ = s.array("offsets", {weights_.shape[0]});
    }
    out = {Port::table, offsets_.shape.back()};
  }

  void process(const Block& block) override {
    const auto dot = kernels().arrays->dot;
    for (size_t k = 0, piece = 0; k < block.windows; ++k) {
      while (piece + 1 < until_.size() && until_[piece] < block.number(k)) ++piece;
      const double* weights = weights_.data() + piece * out.width * inputs_;
      for (size_t j = 0; j < out.width; ++j) {
        double sum = 0;
        for (const Port* in : in_) {
          sum += dot(weights, in->row(k), in->width, {1, 0, 1});
          weights += in->width;
        }
        out.row(k)[j] = sum + offsets_[piece * out.width + j];
      }
    }
  }

 private:
  std::vector<const Port*> in_;
  size_t inputs_ = 0;
  std::vector<size_t> until_;
  Array weights_, offsets_;
};

}  // namespace

extern StageMaker* const make_affine = make<AffineMap>;

}  // namespace bcimi
