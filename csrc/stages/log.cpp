// log(max(x, floor)). Where that is the logarithm of nothing, it is NaN.
#include "kernels/table.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Log : public Stage {
 public:
  explicit Log(Settings& s) : in_(s.table()), floor_(s.number("floor")) {
    out = {Port::table, in_.width};
  }

  void process(const Block& block) override {
    kernels().arrays->logs(in_.data, block.windows * in_.width, floor_, out.data);
  }

 private:
  const Port& in_;
  double floor_;
};

}  // namespace

extern StageMaker* const make_log = make<Log>;

}  // namespace bcimi
