// Each window's faults, and the largest peak-to-peak range of a channel in it.
//
// A missing or stuck sample spoils the windows that end within `memory` samples. A window of one
// sample has no range, and so is never flat. A filter hides stuck samples, so an optional second
// input, from before any filter, is searched for those instead.
#include <algorithm>
#include <cmath>

#include "kernels/table.hpp"
#include "signal/stuck.hpp"
#include "stages/artifact_limit.hpp"
#include "stages/faults.hpp"
#include "stages/open_windows.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

class ChannelChecks : public Stage {
 public:
  explicit ChannelChecks(Settings& s)
      : in_(s.signal()),
        unfiltered_(s.has_input() ? s.signal() : in_),
        watched_(s.array("watched", {in_.width})),
        repeats_(s.count("repeats", 1)),
        memory_(s.count("memory", 1)),
        limit_(s),
        extremes_(s, 2 * in_.width, -kInfinity),
        runs_(in_.width) {
    require(unfiltered_.width == in_.width, "its two inputs must have the same channels");
    out = {Port::table, kCheckColumns};
  }

  void reserve(Capacity capacity, Budget&) override {
    stuck_.resize(capacity.times);
    missing_.resize(capacity.times);
  }

  void process(const Block& block) override {
    mark_samples(block.times);
    if (block.clock.window() > 1) measure_ranges(block);
    const std::uint64_t position = block.clock.position();
    size_t t = 0;
    const auto pass_until = [&](size_t end) {
      for (; t < end; ++t) {
        if (stuck_[t]) moving_from_ = position + t + 1 + memory_;
        if (missing_[t]) whole_from_ = position + t + 1 + memory_;
      }
    };
    for (size_t k = 0; k < block.windows; ++k) {
      pass_until(block.end(k));
      const bool is_missing = position + t < whole_from_;
      double& range = out.row(k)[1];
      if (is_missing || block.clock.window() == 1) range = kNaN;
      out.row(k)[0] = is_missing * kMissing + (range == 0) * kFlat +
                      (position + t < moving_from_) * kStuck + (range > limit_.value()) * kArtifact;
    }
    pass_until(block.times);
  }

  void learn(const Lesson& lesson) override {
    if (lesson.teacher) {
      limit_.learn(out.row(lesson.first_window + lesson.windows - 1)[1], lesson.faults);
    }
  }

  const Learned* learned() const override { return limit_.learned(); }
  void reset() override { limit_.reset(); }

  void start_trial() override {
    extremes_.reset();
    std::fill(runs_.begin(), runs_.end(), Repeats{kNaN, 0});
    moving_from_ = whole_from_ = 0;
  }

  void carry(State& state) override {
    limit_.carry(state);
    extremes_.carry(state);
    for (Repeats& run : runs_) {
      state.values(&run.last, 1);
      state.values(&run.count, 1);
    }
    state.count(moving_from_);
    state.count(whole_from_);
  }

 private:
  void mark_samples(size_t times) {
    const auto power_sums = kernels().arrays->power_sums;
    std::fill_n(stuck_.begin(), times, 0);
    std::fill_n(missing_.begin(), times, 0);
    for (size_t c = 0; c < in_.width; ++c) {
      const double* x = in_.row(c);
      if (watched_[c] != 0)
        mark_stuck(unfiltered_.row(c), times, repeats_, runs_[c], stuck_.data());
      if (std::isfinite(power_sums(x, times, {1, 0, 1}).first)) continue;
      for (size_t t = 0; t < times; ++t) missing_[t] |= !std::isfinite(x[t]);
    }
  }

  // Each channel's highest sample and its lowest, negated, so that both merge as a maximum.
  void measure_ranges(const Block& block) {
    const auto extent = kernels().arrays->extent;
    const auto measure = [&](size_t start, size_t length, double* extremes) {
      for (size_t c = 0; c < in_.width; ++c) {
        const Extent own = extent(in_.row(c) + start, length);
        extremes[2 * c] = own.high;
        extremes[2 * c + 1] = -own.low;
      }
    };
    const auto closed = [&](size_t k, const double* extremes) {
      double range = 0;
      for (size_t c = 0; c < 2 * in_.width; c += 2) {
        range = std::max(range, extremes[c] + extremes[c + 1]);
      }
      out.row(k)[1] = range;
    };
    extremes_.process(block, measure, [](double a, double b) { return a < b ? b : a; }, closed);
  }

  const Port &in_, &unfiltered_;
  Array watched_;
  size_t repeats_, memory_;
  ArtifactLimit limit_;
  OpenWindows extremes_;
  std::vector<Repeats> runs_;
  std::vector<unsigned char> stuck_, missing_;
  std::uint64_t moving_from_ = 0, whole_from_ = 0;  // the first window ends that are clear again
};

}  // namespace

extern StageMaker* const make_channel_checks = make<ChannelChecks>;

}  // namespace bcimi
