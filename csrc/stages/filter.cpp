// Second-order sections, as in FilterBank. Channel c takes cascade c modulo their number.
#include "bcimi/filter_bank.hpp"
#include "kernels/table.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

FilterBank make_bank(Settings& s, size_t channels) {
  const Array sos = s.array("sos", {kAny, kAny, 6});
  const size_t cascades = sos.shape[0], sections = sos.shape[1];
  require(channels % cascades == 0, "sos must have one cascade, or one for each channel");
  s.budget.claim({sections, kSectionFields + 5, channels + 2 * kMaxLanes});
  return FilterBank(sos.data(), cascades, sections, channels / cascades);
}

class Filter : public Stage {
 public:
  explicit Filter(Settings& s) : in_(s.signal()), bank_(make_bank(s, in_.width)) {
    out = {Port::signal, in_.width};
  }

  void process(const Block& block) override {
    const Strides rows = {in_.stride(), in_.stride() * static_cast<std::ptrdiff_t>(bank_.bands())};
    bank_.process(in_.data, rows, block.times, out.data, rows);
  }

  void reset() override { bank_.reset(); }
  void carry(State& state) override { state.kernel(bank_); }

 private:
  const Port& in_;
  FilterBank bank_;
};

}  // namespace

extern StageMaker* const make_filter = make<Filter>;

}  // namespace bcimi
