// The first input, or NaN in the windows where the second, from channel_checks, has one of
// `faults`.
#include "stages/faults.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Gate : public Stage {
 public:
  explicit Gate(Settings& s) : in_(s.table()), checks_(s.table(kCheckColumns)) {
    const std::map<std::string, Fault> known = {
        {"missing", kMissing}, {"flat", kFlat}, {"stuck", kStuck}, {"artifact", kArtifact}};
    for (const std::string& name : s.texts("faults", known.size())) {
      require(known.count(name), "this bcimi does not know the fault " + in_quotes(name));
      faults_ |= known.at(name);
    }
    out = {Port::table, in_.width};
  }

  void process(const Block& block) override {
    std::copy_n(in_.data, block.windows * out.width, out.data);
    for (size_t k = 0; k < block.windows; ++k) {
      const double found = *checks_.row(k);
      if (!(found >= 0 && found < 1e9) || static_cast<unsigned>(found) & faults_) {
        std::fill_n(out.row(k), out.width, kNaN);
      }
    }
  }

 private:
  const Port &in_, &checks_;
  unsigned faults_ = 0;
};

}  // namespace

extern StageMaker* const make_gate = make<Gate>;

}  // namespace bcimi
