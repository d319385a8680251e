// 1 in each channel while it is lost, and otherwise 0. The inputs are the EEG and its high-pass,
// which blinks do not reach.
//
// Time is cut into pieces as long as the rows of `tones`, which are orthonormal and span the mains'
// hum. In each, a channel is set against its prediction from the others. It is lost once a fault
// has lasted for `patience` pieces, and back once it has been sound for as long. One bad channel
// spoils its neighbours' predictions, so only the worst goes, and then the evidence starts afresh.
// A dropout of all channels is no channel's fault, and neither is a signal that is foreign to all.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <optional>

#include "runtime/buffer.hpp"
#include "signal/stuck.hpp"
#include "stages/channel_regression.hpp"

namespace bcimi {
namespace {

// docs/bad-channels.md defines them. Files of release 0.2.0 state none, and mean the values here.
struct Thresholds {
  explicit Thresholds(Settings& s)
      : loud_power(s.number_or("loud_power", 16)),
        hum_error(s.number_or("hum_error", 8)),
        hum_share(s.number_or("hum_share", 0.7)),
        unrelated_slope(s.number_or("unrelated_slope", 0.3)),
        unrelated_correlation(s.number_or("unrelated_correlation", 0.5)),
        unrelated_error(s.number_or("unrelated_error", 1.5)),
        faint_power(s.number_or("faint_power", 0.25)),
        related_slope(s.number_or("related_slope", 0.6)),
        coherent_share(s.number_or("coherent_share", 0.25)),
        max_unexplained(s.number_or("max_unexplained", 0.6)),
        feed_share(s.number_or("feed_share", 0.3)),
        shared_correlation(s.number_or("shared_correlation", 0.4)) {}

  double loud_power, hum_error, hum_share, unrelated_slope, unrelated_correlation, unrelated_error,
      faint_power, related_slope, coherent_share, max_unexplained, feed_share, shared_correlation;
};

// What is summed over a channel's recent pieces, with y its high-pass and p the prediction. From
// kLoud on, each counts the pieces that show that fault.
enum Sum { kError, kPower, kYY, kYP, kPP, kLoud, kHum, kUnrelated, kSums };

class LostChannels : public Stage {
 public:
  explicit LostChannels(Settings& s)
      : raw_(s.signal()),
        high_(s.signal()),
        n_(raw_.width),
        at_(s),
        regression_(s, n_),
        tones_(s.array("tones", {kAny, kAny})),
        powers_(s.array("powers", {n_})),
        residuals_(s.array("residuals", {n_})),
        limits_(s.array("limits", {n_})),
        absent_(s.array("absent", {n_})),
        repeats_(s.count("repeats", 1)),
        patience_(s.count("patience", 1, 1000)),
        piece_(tones_.shape[1]),
        pitch_(odd_pitch(piece_)),
        pieces_kept_(s.budget.claim({patience_, n_ + kTileRows, pitch_}), 0),
        p_(s.budget.claim({n_ + kTileRows, pitch_}), 0),
        recent_(s.budget.claim({n_, patience_, kSums})),
        stuck_(piece_),
        runs_(n_),
        dead_(n_),
        streak_(n_),
        scratch_(n_) {
    require(high_.width == n_, "its two inputs must have the same channels");
    status_.now.resize(n_);
    status_.latest.resize(n_);
    out = {Port::signal, n_};
  }

  void process(const Block& block) override {
    for (size_t start = 0, length; start < block.times; start += length) {
      length = std::min(block.times - start, piece_ - filled_);
      for (size_t c = 0; c < n_; ++c) {
        std::fill_n(out.row(c) + start, length, is_lost(c));
        take(c, start, length);
      }
      if ((filled_ += length) == piece_) judge();
    }
  }

  void reset() override {
    for (size_t c = 0; c < n_; ++c) {
      status_.now[c] = status_.latest[c] = !regression_.is_used(c) ? BCIMI_CHANNEL_UNUSED
                                           : absent_[c] != 0       ? BCIMI_CHANNEL_DEAD
                                                                   : BCIMI_CHANNEL_GOOD;
      streak_[c] = -absent_[c] * static_cast<double>(patience_);
    }
    changed();
    start_trial();
  }

  // What is known of the electrodes outlasts a trial.
  void start_trial() override {
    std::fill(runs_.begin(), runs_.end(), Repeats{kNaN, 0});
    std::fill(dead_.begin(), dead_.end(), 0.0);
    filled_ = 0;
  }

  void carry(State& state) override {
    for (auto* values : {&recent_, &dead_, &streak_, &status_.now, &status_.latest}) {
      state.values(*values);
    }
    state.values(pieces_kept_.data(), patience_ * (n_ + kTileRows) * pitch_);
    for (Repeats& run : runs_) {
      state.values(&run.last, 1);
      state.values(&run.count, 1);
    }
    state.count(filled_);
    state.count(pieces_);
    state.count(status_.changes);
    regression_.leave_out(status_.now);
  }

  const ChannelStatus* channel_status() const override { return &status_; }

 private:
  bool is_good(size_t c) const { return status_.now[c] == 0; }
  bool is_lost(size_t c) const { return !is_good(c) && regression_.is_used(c); }

  bool is_predictable(size_t c) const {
    return residuals_[c] * regression_.variance(c) < at_.max_unexplained * powers_[c];
  }

  void take(size_t c, size_t start, size_t length) {
    const double* high = high_.row(c) + start;
    double* const y = samples(c, pieces_) + filled_;
    std::fill_n(stuck_.begin(), length, 0);
    mark_stuck(raw_.row(c) + start, length, repeats_, runs_[c], stuck_.data());
    if (std::memchr(stuck_.data(), 1, length)) dead_[c] = 1;
    std::copy_n(high, length, y);
    if (dot(high, high, length) < 1e199) return;
    for (size_t t = 0; t < length; ++t) {
      if (!(std::abs(high[t]) < 1e100)) y[t] = 0, dead_[c] = 1;
    }
  }

  void judge() {
    size_t good = 0, dying = 0;
    for (size_t c = 0; c < n_; ++c) {
      good += is_good(c);
      dying += is_good(c) && dead_[c] != 0;
    }
    if (dying < good || !good) {
      // A streak counts the pieces for which a channel has been alive, or below 0 dead.
      for (size_t c = 0; c < n_; ++c) {
        streak_[c] = dead_[c] != 0 ? std::min(streak_[c], 0.0) - 1 : std::max(streak_[c], 0.0) + 1;
      }
      if (!lose_the_dead() && !dying) {
        measure();
        if (++pieces_ >= patience_ && !lose_the_worst()) take_back();
      }
    }
    std::fill(dead_.begin(), dead_.end(), 0.0);
    filled_ = 0;
  }

  bool lose_the_dead() {
    bool any = false;
    for (size_t c = 0; c < n_; ++c) {
      if (!is_good(c) || -streak_[c] < static_cast<double>(patience_)) continue;
      status_.now[c] = status_.latest[c] = BCIMI_CHANNEL_DEAD;
      any = true;
    }
    if (any) changed();
    return any;
  }

  static double dot(const double* a, const double* b, size_t count) {
    return kernels().arrays->dot(a, b, count, {1, 0, 1});
  }

  void measure() {
    kernels().matrices->multiply(regression_.weights(), round_up(n_, kTileRows), n_, n_,
                                 samples(0, pieces_), piece_, pitch_, p_.data());
    size_t count = 0;
    for (size_t c = 0; c < n_; ++c) {
      const double *y = samples(c, pieces_), *p = &p_[c * pitch_];
      double* const own = slot(c, pieces_ % patience_);
      own[kYY] = dot(y, y, piece_), own[kYP] = dot(y, p, piece_), own[kPP] = dot(p, p, piece_);
      if (is_good(c)) scratch_[count++] = std::fmax(own[kYY] / powers_[c], 0);
    }
    // What the whole head does, such as a clenched jaw or another gain, is no channel's fault.
    std::nth_element(&scratch_[0], &scratch_[count / 2], scratch_.data() + count);
    const double level = count ? scratch_[count / 2] : 0;
    const double scale = std::max(level, static_cast<double>(piece_));
    for (size_t c = 0; c < n_; ++c) {
      double* const own = slot(c, pieces_ % patience_);
      const double residual = own[kYY] - 2 * own[kYP] + own[kPP];
      own[kError] = residual / (scale * residuals_[c] * regression_.variance(c));
      own[kPower] = own[kYY] / (level * powers_[c]);
      own[kLoud] = own[kError] > limits_[c] && own[kPower] > at_.loud_power;
      own[kHum] = own[kError] > at_.hum_error && hum(c) > at_.hum_share * residual;
      own[kUnrelated] = own[kYP] < at_.unrelated_correlation * std::sqrt(own[kYY] * own[kPP]);
    }
  }

  // Of the residual, as far as it is the channel's own and not a neighbour's.
  double hum(size_t c) const {
    double own = 0, residual = 0;
    for (const double* tone = tones_.data(); tone < tones_.data() + tones_.size(); tone += piece_) {
      const double y = dot(tone, samples(c, pieces_), piece_);
      const double error = y - dot(tone, &p_[c * pitch_], piece_);
      own += y * y;
      residual += error * error;
    }
    return std::min(residual, 2 * own);
  }

  double* samples(size_t c, size_t piece) const {
    return &pieces_kept_[(piece % patience_ * (n_ + kTileRows) + c) * pitch_];
  }

  double* slot(size_t c, size_t k) { return &recent_[(c * patience_ + k) * kSums]; }

  double mean(size_t c, Sum sum) {
    double total = 0;
    for (size_t k = 0; k < patience_; ++k) total += slot(c, k)[sum];
    return total / static_cast<double>(patience_);
  }

  bool is_familiar(size_t but) {
    size_t tested = 0, coherent = 0;
    for (size_t c = 0; c < n_; ++c) {
      if (c == but || !is_good(c) || !is_predictable(c)) continue;
      ++tested;
      coherent += mean(c, kYP) > at_.coherent_share * mean(c, kYY);
    }
    return coherent && 3 * coherent >= tested;
  }

  // Much of its prediction comes from a channel that is worse off.
  bool is_misled(size_t c) {
    for (size_t j = 0; j < n_; ++j) {
      const double weight = regression_.weights(c)[j];
      const bool feeds = weight * weight * mean(j, kYY) > at_.feed_share * mean(c, kPP);
      if (feeds && mean(j, kError) > mean(c, kError)) return true;
    }
    return false;
  }

  bool is_unrelated(size_t c) {
    return is_predictable(c) && mean(c, kUnrelated) == 1 &&
           mean(c, kYP) < at_.unrelated_slope * mean(c, kPP) &&
           (mean(c, kError) > at_.unrelated_error || mean(c, kPower) < at_.faint_power) &&
           is_familiar(c) && !is_misled(c);
  }

  // A muscle shows in several channels at once.
  bool is_alone(size_t c) {
    for (size_t j = 0; j < n_; ++j) {
      if (j == c || !is_good(j)) continue;
      double shared = 0;
      for (size_t k = 0; k < patience_; ++k) shared += dot(samples(c, k), samples(j, k), piece_);
      shared /= static_cast<double>(patience_);
      if (std::abs(shared) > at_.shared_correlation * std::sqrt(mean(c, kYY) * mean(j, kYY)))
        return false;
    }
    return true;
  }

  bool is_noisy(size_t c) { return (mean(c, kLoud) == 1 || is_unrelated(c)) && is_alone(c); }

  bool lose_the_worst() {
    std::optional<size_t> worst;
    for (size_t c = 0; c < n_; ++c) {
      if (!is_good(c) || !(mean(c, kHum) == 1 || is_noisy(c))) continue;
      if (!worst || mean(c, kError) > mean(*worst, kError)) worst = c;
    }
    if (!worst) return false;
    status_.now[*worst] = status_.latest[*worst] =
        mean(*worst, kHum) == 1 ? BCIMI_CHANNEL_HUM : BCIMI_CHANNEL_NOISE;
    changed();
    return true;
  }

  void take_back() {
    bool any = false;
    for (size_t c = 0; c < n_; ++c) {
      if (!is_lost(c) || streak_[c] < static_cast<double>(patience_)) continue;
      const bool related =
          !is_predictable(c) ||
          (mean(c, kYP) >= at_.related_slope * mean(c, kPP) && mean(c, kUnrelated) < 0.5);
      if (!related || mean(c, kHum) > 0 || !(mean(c, kError) < limits_[c] / 4)) continue;
      status_.now[c] = BCIMI_CHANNEL_GOOD;
      any = true;
    }
    if (any) changed();
  }

  void changed() {
    regression_.leave_out(status_.now);
    pieces_ = 0;
    ++status_.changes;
  }

  const Port &raw_, &high_;
  const size_t n_;
  const Thresholds at_;
  ChannelRegression regression_;
  Array tones_, powers_, residuals_, limits_, absent_;
  const size_t repeats_, patience_, piece_, pitch_;
  Buffer<double> pieces_kept_, p_;
  std::vector<double> recent_;
  std::vector<unsigned char> stuck_;
  std::vector<Repeats> runs_;
  std::vector<double> dead_, streak_, scratch_;
  size_t filled_ = 0, pieces_ = 0;
  ChannelStatus status_;
};

}  // namespace

extern StageMaker* const make_lost_channels = make<LostChannels>;

}  // namespace bcimi
