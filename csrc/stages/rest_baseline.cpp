// Class probabilities, measured from the recent baseline and not from the calibration's.
//
// The log odds are first scaled by `gains` and moved by `offsets`, of any task in rest's place.
// One task standing out is evidence of any task: `contrasts` weigh that before and after the shift.
//
// Between runs the log odds shift by as much as a task moves them. Each shift is a running mean of
// what they are beyond what is expected. Those of which task are expected to be `resting` at rest.
// Those of any task are expected to be expected[0] + expected[1] P(task), which holds on average in
// every state, so neither a long rest nor a long task moves the baseline. A window with a fault
// moves nothing.
//
// For which task, a window counts by its P(rest). With `certainty` it counts by 1 - P^certainty, of
// its likeliest task, and P(rest) times `resting` is expected. That uses nearly all windows of a
// weak decoder, and still none of a task that is clearly seen.
#include "stages/faults.hpp"
#include "stages/task_odds.hpp"

namespace bcimi {
namespace {

class RestBaseline : public Stage {
 public:
  explicit RestBaseline(Settings& s)
      : in_(s.table()),
        checks_(s.table(kCheckColumns)),
        odds_(s, in_.width),
        gains_(s.array("gains", {2})),
        contrasts_(s.array("contrasts", {2})),
        expected_(s.array("expected", {2})),
        resting_(s.array("resting", {in_.width})),
        offsets_(s.array("offsets", {in_.width})),
        prior_(s.number("prior")),
        memory_(s.number("memory")),
        certainty_(s.has("certainty") ? s.number("certainty") : 0),
        shifts_(s.budget.claim({in_.width})) {
    require(1 <= prior_ && prior_ <= memory_, "prior must be from 1 to memory");
    require(certainty_ >= 0, "certainty must not be negative");
    out = {Port::table, in_.width};
  }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      if (!odds_.read(in_.row(k))) {
        std::fill_n(out.row(k), out.width, kNaN);
        continue;
      }
      odds_.any = gains_[0] * odds_.any + contrasts_[0] * odds_.contrast();
      for (size_t c = 0; c < out.width; ++c) {
        if (c != odds_.rest) odds_.which[c] = gains_[1] * odds_.which[c] + offsets_[c] - shifts_[c];
      }
      odds_.any += contrasts_[1] * odds_.contrast() + offsets_[odds_.rest] - shifts_[odds_.rest];
      odds_.write(out.row(k));
      if (*checks_.row(k) == 0) follow(out.row(k));
    }
  }

  void reset() override {
    std::fill(shifts_.begin(), shifts_.end(), 0.0);
    windows_ = rests_ = prior_;
  }

  void carry(State& state) override {
    state.values(shifts_);
    state.values(&windows_, 1);
    state.values(&rests_, 1);
  }

 private:
  void follow(const double* proba) {
    const double rest = proba[odds_.rest];
    double top = 0;
    for (size_t c = 0; c < out.width; ++c) top = c == odds_.rest ? top : std::max(top, proba[c]);
    const double weight = certainty_ > 0 ? 1 - std::pow(top, certainty_) : rest;
    const double share = certainty_ > 0 ? rest : 1;
    windows_ = std::min(windows_ + 1, memory_);
    rests_ = std::min(rests_ + weight, memory_);
    for (size_t c = 0; c < out.width; ++c) {
      shifts_[c] += c == odds_.rest
                        ? (odds_.any - expected_[0] - expected_[1] * (1 - rest)) / windows_
                        : weight * (odds_.which[c] - share * resting_[c]) / rests_;
    }
  }

  const Port &in_, &checks_;
  TaskOdds odds_;
  Array gains_, contrasts_, expected_, resting_, offsets_;
  double prior_, memory_, certainty_, windows_ = 0, rests_ = 0;
  std::vector<double> shifts_;  // of each task, and in rest's place that of any task
};

}  // namespace

extern StageMaker* const make_rest_baseline = make<RestBaseline>;

}  // namespace bcimi
