// The probability of each class given all windows so far: a hidden Markov model's forward pass.
//
// At each step rest turns into a task with the probability `starts`, and a task into rest with
// `ends`, so the model knows no rhythm. A window's log odds of any task, held within `limit`, count
// gains[0] times. Those of which task count gains[1] P(task) times, since at rest they are noise.
// Through a missing window the belief fades, and there is no output.
#include "stages/task_odds.hpp"

namespace bcimi {
namespace {

class MarkovFilter : public Stage {
 public:
  explicit MarkovFilter(Settings& s)
      : in_(s.table()),
        odds_(s, in_.width),
        gains_(s.array("gains", {2})),
        starts_(s.number("starts")),
        ends_(s.number("ends")),
        limit_(s.number("limit")),
        belief_(s.budget.claim({in_.width})) {
    require(0 < starts_ && starts_ < 1 && 0 < ends_ && ends_ < 1,
            "starts and ends must lie between 0 and 1");
    require(limit_ >= 0, "limit must not be negative");
    out = {Port::table, in_.width};
  }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      const double task = predict();
      const bool present = odds_.read(in_.row(k));
      if (present) take_in(task);
      for (size_t c = 0; c < out.width; ++c) out.row(k)[c] = present ? belief_[c] : kNaN;
    }
  }

  void reset() override {
    std::fill(belief_.begin(), belief_.end(), 0.0);
    belief_[odds_.rest] = 1;
  }

  void carry(State& state) override { state.values(belief_); }

 private:
  // Returns the probability of any task.
  double predict() {
    const double rest = belief_[odds_.rest], tasks = static_cast<double>(out.width - 1);
    for (double& own : belief_) own = own * (1 - ends_) + rest * starts_ / tasks;
    belief_[odds_.rest] = rest * (1 - starts_) + (1 - rest) * ends_;
    return 1 - belief_[odds_.rest];
  }

  void take_in(double task) {
    const double gain = gains_[1] * logistic(odds_.any);
    for (size_t c = 0; c < out.width; ++c) {
      odds_.which[c] = std::log(belief_[c]) + gain * odds_.which[c];
    }
    odds_.any = std::log(task / (1 - task)) + gains_[0] * std::clamp(odds_.any, -limit_, limit_);
    odds_.write(belief_.data());
  }

  const Port& in_;
  TaskOdds odds_;
  Array gains_;
  double starts_, ends_, limit_;
  std::vector<double> belief_;
};

}  // namespace

extern StageMaker* const make_markov_filter = make<MarkovFilter>;

}  // namespace bcimi
