// The class with the best score in window number `at`, and -1 in all others.
#include <algorithm>
#include <cmath>

#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Decision : public Stage {
 public:
  explicit Decision(Settings& s) : in_(s.table()), at_(s.count("at")) { out = {Port::table, 1}; }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      const double *const x = in_.row(k), *const end = x + in_.width;
      const bool decides =
          block.number(k) == at_ && std::none_of(x, end, [](double v) { return std::isnan(v); });
      *out.row(k) = decides ? static_cast<double>(std::max_element(x, end) - x) : -1;
    }
  }

 private:
  const Port& in_;
  size_t at_;
};

}  // namespace

extern StageMaker* const make_decision = make<Decision>;

}  // namespace bcimi
