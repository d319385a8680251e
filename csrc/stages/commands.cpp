// The class of an event in each window, or -1. The inputs are a strength and each class's score;
// or the scores alone, and then the best task's is the strength.
//
// Where the strength is above `threshold`, the best class other than `rest` is the decision. One
// that holds for `dwell` windows raises an event, and `refractory` windows of silence follow. With
// `rearm`, the silence also lasts until rest's score has been above that in `rested` windows. With
// `lead`, the best task must have over that share of all tasks' scores.
//
// `rates` are the false events a minute at thresholds with the rising `log_odds`. A sensitivity is
// interpolated between them, linearly in the logarithm of the rate.
#include <cmath>
#include <functional>
#include <optional>

#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Commands : public Stage {
 public:
  explicit Commands(Settings& s)
      : first_(s.table()),
        scores_(s.has_input() ? s.table() : first_),
        rest_(s.count("rest", 0, scores_.width - 1)),
        threshold_(s.number("threshold")),
        dwell_(s.count("dwell")),
        refractory_(s.count("refractory")),
        rested_(s.has("rearm") ? s.count("rested", 1) : 0),
        rearm_(rested_ ? s.number("rearm") : 0),
        lead_(s.has("lead") ? std::optional(s.number("lead")) : std::nullopt) {
    require(&first_ == &scores_ || first_.width == 1, "the strength must be one column");
    require(scores_.width > 1, "it needs a class besides rest");
    if (s.has("rates")) {
      rates_ = s.array("rates", {kAny}).values;
      log_odds_ = s.array("log_odds", {rates_.size()}).values;
      require(std::is_sorted(rates_.rbegin(), rates_.rend()) && rates_.back() > 0,
              "rates must fall, and be above 0");
    }
    out = {Port::table, 1};
  }

  bool set_sensitivity(double rate) override {
    if (rates_.empty()) return false;
    rate = std::max(rate, kLowestRate);
    const auto first = rates_.begin(), end = rates_.end();
    const auto k = static_cast<size_t>(std::upper_bound(first, end, rate, std::greater()) - first);
    double level = log_odds_[k ? k - 1 : 0];
    if (k && k < rates_.size()) {
      const double share = std::log(rates_[k - 1] / rate) / std::log(rates_[k - 1] / rates_[k]);
      level += share * (log_odds_[k] - level);
    }
    threshold_ = 1 / (1 + std::exp(-level));
    return true;
  }

  void process(const Block& block) override {
    for (size_t k = 0; k < block.windows; ++k) {
      const int best = best_task(scores_.row(k));
      const double strength = first_.row(k)[&first_ == &scores_ ? best : 0];
      if (owed_ && scores_.row(k)[rest_] > rearm_) --owed_;
      *out.row(k) =
          event(!owed_ && strength > threshold_ && leads(scores_.row(k), best) ? best : kNone);
    }
  }

  void reset() override {
    candidate_ = kNone;
    held_ = asleep_ = owed_ = 0;
  }

  void carry(State& state) override {
    state.count(candidate_);
    state.count(held_);
    state.count(asleep_);
    state.count(owed_);
    state.values(&threshold_, 1);
  }

 private:
  static constexpr int kNone = -1;
  static constexpr double kLowestRate = 0.01;

  int best_task(const double* scores) const {
    size_t best = rest_ ? 0 : 1;
    for (size_t c = best + 1; c < scores_.width; ++c) {
      if (c != rest_ && scores[c] > scores[best]) best = c;
    }
    return static_cast<int>(best);
  }

  bool leads(const double* scores, int best) const {
    double tasks = 0;
    for (size_t c = 0; c < scores_.width; ++c) tasks += c == rest_ ? 0 : scores[c];
    return !lead_ || scores[best] > *lead_ * tasks;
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
    owed_ = rested_;
    return decision;
  }

  const Port &first_, &scores_;
  size_t rest_;
  double threshold_;
  size_t dwell_, refractory_, held_ = 0, asleep_ = 0;
  int candidate_ = kNone;
  size_t rested_, owed_ = 0;
  double rearm_;
  std::optional<double> lead_;
  std::vector<double> rates_, log_odds_;
};

}  // namespace

extern StageMaker* const make_commands = make<Commands>;

}  // namespace bcimi
