// The class of an event in each window, or -1. The inputs are a strength and each class's score.
//
// Where the strength is above `threshold`, the best class other than `rest` is the decision. One
// that holds for `dwell` windows raises an event, and `refractory` windows of silence follow.
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Commands : public Stage {
 public:
  explicit Commands(Settings& s)
      : strength_(s.table(1)),
        scores_(s.table()),
        rest_(s.count("rest", 0, scores_.width - 1)),
        threshold_(s.number("threshold")),
        dwell_(s.count("dwell")),
        refractory_(s.count("refractory")) {
    require(scores_.width > 1, "it needs a class besides rest");
    out = {Port::table, 1};
  }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      *out.row(k) = event(*strength_.row(k) > threshold_ ? best_task(scores_.row(k)) : kNone);
    }
  }

  void reset() override {
    candidate_ = kNone;
    held_ = asleep_ = 0;
  }

  void carry(State& state) override {
    state.count(candidate_);
    state.count(held_);
    state.count(asleep_);
  }

 private:
  static constexpr int kNone = -1;

  int best_task(const double* scores) const {
    size_t best = rest_ ? 0 : 1;
    for (size_t c = best + 1; c < scores_.width; ++c) {
      if (c != rest_ && scores[c] > scores[best]) best = c;
    }
    return static_cast<int>(best);
  }

  int event(int decision) {
    if (asleep_) {
      --asleep_;
      return kNone;
    }
    held_ = decision == candidate_ ? held_ + 1 : 1;
    candidate_ = decision;
    if (decision == kNone || held_ < dwell_) return kNone;
    held_ = 0;
    asleep_ = refractory_;
    return decision;
  }

  const Port &strength_, &scores_;
  size_t rest_;
  double threshold_;
  size_t dwell_, refractory_, held_ = 0, asleep_ = 0;
  int candidate_ = kNone;
};

}  // namespace

extern StageMaker* const make_commands = make<Commands>;

}  // namespace bcimi
