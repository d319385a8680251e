// The inputs' columns, one table after another.
#include <algorithm>

#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Join : public Stage {
 public:
  explicit Join(Settings& s) {
    do {
      in_.push_back(&s.table());
      out.width += in_.back()->width;
    } while (s.has_input());
  }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      double* y = out.row(k);
      for (const Port* in : in_) y = std::copy_n(in->row(k), in->width, y);
    }
  }

 private:
  std::vector<const Port*> in_;
};

}  // namespace

extern StageMaker* const make_join = make<Join>;

}  // namespace bcimi
