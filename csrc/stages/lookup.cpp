// Functions of one number, given at rising knots: linear between them, and level beyond the ends.
#include <algorithm>
#include <cmath>

#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Lookup : public Stage {
 public:
  explicit Lookup(Settings& s)
      : in_(s.table(1)),
        knots_(s.array("knots", {kAny}).values),
        table_(s.array("table", {kAny, knots_.size()})) {
    require(std::is_sorted(knots_.begin(), knots_.end()), "knots must rise");
    out = {Port::table, table_.shape[0]};
  }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      const double x = *in_.row(k);
      const auto above =
          static_cast<size_t>(std::upper_bound(knots_.begin(), knots_.end(), x) - knots_.begin());
      const size_t low = above ? above - 1 : 0, high = std::min(above, knots_.size() - 1);
      const double share = high > low ? (x - knots_[low]) / (knots_[high] - knots_[low]) : 0;
      for (size_t j = 0; j < out.width; ++j) {
        const double* y = table_.data() + j * knots_.size();
        out.row(k)[j] = std::isfinite(x) ? y[low] + share * (y[high] - y[low]) : kNaN;
      }
    }
  }

 private:
  const Port& in_;
  std::vector<double> knots_;
  Array table_;
};

}  // namespace

extern StageMaker* const make_lookup = make<Lookup>;

}  // namespace bcimi
