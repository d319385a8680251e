// The first input, with each channel that the second marks as lost predicted from the others. With
// over `most` lost, those are missing. A channel that `precision` does not use is 0.
//
// At each change a channel keeps its level, since amplifiers' offsets differ by far more than EEG
// moves. Its first sample after a loss is missing, which spoils the windows that hold the fault.
// Until one is lost, the output is the input.
#include <utility>

#include "stages/channel_regression.hpp"

namespace bcimi {
namespace {

class PredictChannels : public Stage {
 public:
  explicit PredictChannels(Settings& s)
      : in_(s.signal()),
        flags_(s.signal()),
        regression_(s, in_.width),
        most_(s.count("most")),
        lost_(in_.width),
        offsets_(in_.width),
        levels_(in_.width),
        joining_(in_.width),
        fresh_(in_.width) {
    require(flags_.width == in_.width, "its two inputs must have the same channels");
    out = {Port::signal, in_.width};
  }

  void process(const Block& block) override {
    for (size_t start = 0, stop; start < block.times; start = stop) {
      note_changes(start, block.clock.position() + start > 0);
      stop = block.times;
      for (size_t c = 0; c < out.width; ++c) {
        const double* flags = flags_.row(c);
        const auto differs = [lost = lost_[c] != 0](double flag) { return (flag != 0) != lost; };
        stop = static_cast<size_t>(std::find_if(flags + start, flags + stop, differs) - flags);
      }
      for (size_t c = 0; c < out.width; ++c) fill(c, start, stop - start);
    }
  }

  void reset() override {
    for (auto* values : {&lost_, &offsets_, &levels_, &joining_}) {
      std::fill(values->begin(), values->end(), 0.0);
    }
  }

  void carry(State& state) override {
    for (auto* values : {&lost_, &offsets_, &levels_, &joining_}) state.values(*values);
    regression_.leave_out(lost_);
  }

 private:
  void note_changes(size_t t, bool under_way) {
    bool any = false;
    for (size_t c = 0; c < out.width; ++c) any |= (flags_.row(c)[t] != 0) != (lost_[c] != 0);
    if (!any) return;
    for (size_t c = 0; c < out.width; ++c) {
      const bool lost = flags_.row(c)[t] != 0;
      if (lost || lost_[c] != 0) joining_[c] = 1;
      fresh_[c] = under_way && lost && lost_[c] == 0;
      lost_[c] = lost;
    }
    regression_.leave_out(lost_);
  }

  void fill(size_t c, size_t start, size_t length) {
    double* const y = out.row(c) + start;
    if (!regression_.is_used(c)) return void(std::fill_n(y, length, 0.0));
    if (lost_[c] != 0) {
      predict(c, start, length, y);
      if (std::exchange(fresh_[c], 0)) y[0] = kNaN;
    } else {
      std::copy_n(in_.row(c) + start, length, y);
    }
    for (size_t t = 0; t < length && joining_[c] != 0; ++t) {
      if (!std::isfinite(y[t])) continue;
      offsets_[c] = levels_[c] - y[t];
      joining_[c] = 0;
    }
    for (size_t t = 0; t < length && offsets_[c] != 0; ++t) y[t] += offsets_[c];
    size_t last = length;
    while (last && !std::isfinite(y[last - 1])) --last;
    if (last) levels_[c] = y[last - 1];
  }

  void predict(size_t c, size_t start, size_t length, double* y) const {
    const auto count = static_cast<size_t>(std::count(lost_.begin(), lost_.end(), 1.0));
    std::fill_n(y, length, count > most_ ? kNaN : 0);
    for (size_t j = 0; j < out.width; ++j) {
      const double weight = regression_.weights(c)[j], *x = in_.row(j) + start;
      for (size_t t = 0; t < length && weight != 0; ++t) y[t] += weight * x[t];
    }
  }

  const Port &in_, &flags_;
  ChannelRegression regression_;
  size_t most_;
  std::vector<double> lost_, offsets_, levels_, joining_;  // joining: its offset is yet to be set
  std::vector<int> fresh_;
};

}  // namespace

extern StageMaker* const make_predict_channels = make<PredictChannels>;

}  // namespace bcimi
