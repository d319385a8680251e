// The signal with its short gaps filled from the samples before them.
//
// A fill decays from the last sample to the mean of the last `level` seconds, with the time
// constant `decay`. It ends after `longest` seconds. It is withheld while over `most` of the recent
// samples are missing, with the time constant `memory`.
#include <bitset>
#include <cmath>

#include "kernels/table.hpp"
#include "stages/cleaning.hpp"

namespace bcimi {
namespace {

class GapFiller : public Cleaner {
 public:
  struct Options {
    explicit Options(Settings& s)
        : longest(bounded(s, "longest", 0, 10)),
          decay(bounded(s, "decay", 1e-6, 1e6)),
          level(bounded(s, "level", 0, 10)),
          most(bounded(s, "most", 0, 1)),
          memory(bounded(s, "memory", 1e-6, 1e6)) {}
    double longest, decay, level, most, memory;
  };

  GapFiller(const Options& options, double sfreq, size_t channels, Budget& budget)
      : options_(options),
        sfreq_(sfreq),
        span_(std::max<size_t>(static_cast<size_t>(options.level * sfreq + 0.5), 1)),
        recent_(budget.claim({channels, span_})),
        gaps_(channels) {
    reset();
  }

  std::unique_ptr<Cleaner> at_rate(double sfreq, Budget& budget) const override {
    return std::make_unique<GapFiller>(options_, sfreq, gaps_.size(), budget);
  }

  void process(const double* x, size_t pitch, size_t times, double* y) override {
    const ArrayKernels& arrays = *kernels().arrays;
    for (size_t start = 0; start < times; start += kAtOnce) {
      const size_t length = std::min(kAtOnce, times - start);
      std::bitset<kAtOnce> filled;
      for (size_t c = 0; c < gaps_.size(); ++c) {
        double* const row = y + c * pitch + start;
        std::copy_n(x + c * pitch + start, length, row);
        if (std::isfinite(arrays.power_sums(row, length, {1, 0, 1}).first)) {
          gaps_[c].length = 0;
        } else {
          fill(c, row, length, filled);
        }
        double* const recent = &recent_[c * span_];
        const size_t fresh = std::min(length, span_);
        std::copy_n(row + length - fresh, fresh, std::copy(recent + fresh, recent + span_, recent));
      }
      position_ += static_cast<double>(length);
      filled_ += filled.count();
    }
  }

  void reset() override {
    start_trial();
    filled_ = 0;
  }

  void start_trial() override {
    std::fill(recent_.begin(), recent_.end(), kNaN);
    std::fill(gaps_.begin(), gaps_.end(), Gap{});
    position_ = 0;
  }

  void carry(State& state) override {
    state.values(recent_);
    for (Gap& gap : gaps_) {
      for (double* value : {&gap.length, &gap.level, &gap.missed, &gap.latest}) {
        state.values(value, 1);
      }
    }
    state.values(&position_, 1);
    state.count(filled_);
  }

  std::uint64_t filled() const override { return filled_; }

 private:
  static constexpr size_t kAtOnce = 2048;

  // `missed` is the fading count of missing samples, as of the `latest` one.
  struct Gap {
    double length = 0, level = 0, missed = 0, latest = 0;
  };

  void fill(size_t c, double* row, size_t length, std::bitset<kAtOnce>& filled) {
    const auto before = [&](size_t t, size_t back) {
      return t >= back ? row[t - back] : recent_[(c + 1) * span_ + t - back];
    };
    const double memory = options_.memory * sfreq_, keep = std::exp(-1 / (options_.decay * sfreq_));
    Gap& gap = gaps_[c];
    for (size_t t = 0; t < length; ++t) {
      if (std::isfinite(row[t])) {
        gap.length = 0;
        continue;
      }
      if (gap.length++ == 0) {  // summed from the last sample, so that a constant stays one
        double sum = 0, count = 0;
        for (size_t back = 1; back <= span_; ++back) {
          if (std::isfinite(before(t, back))) sum += before(t, back) - before(t, 1), ++count;
        }
        gap.level = count > 0 ? before(t, 1) + sum / count : kNaN;
      }
      const double now = position_ + static_cast<double>(t);
      gap.missed = gap.missed * std::exp((gap.latest - now) / memory) + 1;
      gap.latest = now;
      const bool allowed =
          gap.length <= options_.longest * sfreq_ + 1e-9 && gap.missed <= options_.most * memory;
      row[t] = allowed ? gap.level + keep * (before(t, 1) - gap.level) : kNaN;
      if (std::isfinite(row[t])) filled.set(t);
    }
  }

  const Options options_;
  const double sfreq_;
  const size_t span_;
  std::vector<double> recent_;  // each channel's last `span_` outputs
  std::vector<Gap> gaps_;
  double position_ = 0;
  std::uint64_t filled_ = 0;
};

}  // namespace

extern StageMaker* const make_fill_gaps = make<Cleaning<GapFiller>>;

}  // namespace bcimi
