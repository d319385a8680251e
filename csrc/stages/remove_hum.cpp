// The signal less its mains hum. Without hum it is the input, bit for bit.
//
// Time is cut into pieces, whose first differences are fitted with a sinusoid at each of `mains`.
// Hum is on while over a quarter of the channels show a strong or a steady one. Each piece then has
// subtracted what those before it predict: for each channel a complex amplitude and its slope, from
// an alpha-beta filter, at a frequency that all share. A harmonic may be aliased into the EEG's
// bands, so it is not tracked that fast. It is a slowly learned multiple of the fundamental's
// phasor, and counts as far as that fit is significant. Only then does a quick fit follow the rest.
#include <cmath>
#include <cstring>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"
#include "runtime/threads.hpp"
#include "signal/sinusoids.hpp"
#include "stages/cleaning.hpp"

namespace bcimi {
namespace {

class HumRemover : public Cleaner {
 public:
  struct Options {
    explicit Options(Settings& s)
        : mains(s.array("mains", {kAny}).values),
          harmonics(s.count("harmonics", 1, kMostWaves)),
          piece(bounded(s, "piece", 0.01, 10)),
          memory(bounded(s, "memory", 1e-3, 1e6)),
          harmonic_memories(s.array("harmonic_memories", {2}).values),
          strong(bounded(s, "strong", 0, 1)),
          steady(bounded(s, "steady", 0, 1)),
          floor(bounded(s, "floor", 0, 1)),
          gain(bounded(s, "gain", 0, 1)),
          slope_gain(bounded(s, "slope_gain", 0, 1)),
          significance(bounded(s, "significance", 0, 1e9)),
          outlier(bounded(s, "outlier", 1, 1e100)) {
      require(mains.size() <= kMostWaves, "mains has too many frequencies");
      require(harmonic_memories[0] > 0 && harmonic_memories[1] > 0, "a memory must be above 0");
    }
    std::vector<double> mains;
    size_t harmonics;
    double piece, memory;
    std::vector<double> harmonic_memories;
    double strong, steady, floor, gain, slope_gain, significance, outlier;
  };

  HumRemover(const Options& options, double sfreq, size_t channels, Budget& budget)
      : at_(options),
        sfreq_(sfreq),
        n_(channels),
        rows_(round_up(channels, kTileRows)),
        length_(std::max<size_t>(static_cast<size_t>(at_.piece * sfreq + 0.5), 8)),
        pitch_(odd_pitch(length_)),
        keep_(keep(at_.memory)),
        keep_harmonics_{keep(at_.harmonic_memories[0]), keep(at_.harmonic_memories[1])},
        samples_(budget.claim({rows_, pitch_}), 0),
        differences_(budget.claim({rows_, pitch_}), 0),
        predicted_(budget.claim({rows_, pitch_}), 0),
        waves_(budget.claim({kColumns + 2, pitch_}), 0),
        weights_(budget.claim({rows_, kColumns + 2}), 0),
        searching_(length_, rows_, budget),
        tracking_(length_, rows_, budget),
        channels_((budget.claim({n_, sizeof(Channel) / sizeof(double) + 2}), n_)),
        sizes_(n_) {
    for (const double hertz : at_.mains) {
      // A lower one could be a rhythm, and one at half the rate has no phase.
      const double angle = kTurn * hertz / sfreq, seen = alias(angle) * sfreq / kTurn;
      if (!(seen > 38 && seen < sfreq / 2 - 1)) continue;
      write_wave(angle, waves_.data());
      searching_.set(angles_.size(), waves_.data(), pitch_);
      angles_.push_back(angle);
    }
    reset();
  }

  std::unique_ptr<Cleaner> at_rate(double sfreq, Budget& budget) const override {
    return std::make_unique<HumRemover>(at_, sfreq, n_, budget);
  }

  void process(const double* x, size_t pitch, size_t times, double* y) override {
    for (size_t start = 0, count; start < times; start += count) {
      count = std::min(times - start, length_ - taken_);
      for (size_t c = 0; c < n_; ++c) take(c, x + c * pitch + start, count, y + c * pitch + start);
      if ((taken_ += count) < length_) continue;
      taken_ = 0;
      if (!angles_.empty()) update();
    }
  }

  void reset() override {
    std::fill(channels_.begin(), channels_.end(), Channel{});
    on_ = false, taken_ = 0;
  }

  void carry(State& state) override {
    static_assert(sizeof(Channel) % sizeof(double) == 0);
    for (Channel& own : channels_) {
      double values[sizeof(Channel) / sizeof(double)];
      std::memcpy(values, &own, sizeof own);
      state.values(values, std::size(values));
      std::memcpy(static_cast<void*>(&own), values, sizeof own);
    }
    state.values(samples_.data(), rows_ * pitch_);
    for (double* value : {&angle_, &pieces_, &counts_[0], &counts_[1]}) state.values(value, 1);
    state.count(on_), state.count(line_), state.count(taken_);
    require(taken_ < length_ && (!on_ || line_ < angles_.size()), "the state is damaged");
    if (on_) choose_orders(), predict();
  }

 private:
  struct Line {
    Complex latest, lagged;  // the second sums each amplitude times the conjugate of the one before
    double power = 0;
  };

  struct Fit {
    Complex cross, predicted;
    double weight = 0, total = 0;
    double explained() const { return weight > 0 ? square(cross) / weight : 0; }
  };

  struct Harmonic {
    Complex carrier;
    Fit fits[2];  // a slow one, and a quick one of what that leaves
  };

  struct Channel {
    Line lines[kMostWaves];
    Harmonic harmonics[kMostWaves];  // the first is not used
    Complex amplitude, slope;
    double subtracts = 0, inputs[2] = {kNaN, kNaN}, output = 0;  // the latest
  };

  double keep(double seconds) const {
    return std::exp(-static_cast<double>(length_) / sfreq_ / seconds);
  }

  void take(size_t c, const double* x, size_t count, double* y) {
    Channel& own = channels_[c];
    double* const kept = &samples_[c * pitch_ + taken_];
    for (size_t t = 0; t < count; ++t) kept[t] = y[t] = x[t];
    if (on_ && own.subtracts != 0) {
      const double* hum = &predicted_[c * pitch_ + taken_];
      double older = own.inputs[0], old = own.inputs[1], output = own.output;
      for (size_t t = 0; t < count; older = old, old = x[t++]) {
        const bool stuck = (x[t] == old) & (old == older);  // which it must stay
        y[t] = output = stuck ? output : x[t] - hum[t];
      }
    }
    own.inputs[0] = count > 1 ? x[count - 2] : own.inputs[1];
    own.inputs[1] = x[count - 1], own.output = y[count - 1];
  }

  void update() {
    size_t strong[kMostWaves] = {}, steady[kMostWaves] = {}, holding[kMostWaves] = {};
    double power[kMostWaves] = {};
    for (size_t c = 0; c < n_; ++c) sizes_[c] = difference(c);
    searching_.apply(differences_.data(), pitch_, angles_.size());
    for (size_t c = 0; c < n_; ++c) {
      for (size_t k = 0; k < angles_.size(); ++k) {
        Line& line = channels_[c].lines[k];
        const Complex found = searching_.amplitude(c, k);
        line.lagged = keep_ * line.lagged + times(found, std::conj(line.latest));
        line.power =
            keep_ * line.power + square(found) + at_.floor * searching_.unit(k) * sizes_[c];
        line.latest = found;
        if (line.power < 1e-140) line = {};  // before a silence makes it denormal
        const double explained = times(found, std::conj(searching_.along(c, k))).real();
        const double least = at_.steady * line.power * at_.steady * line.power;
        strong[k] += explained > at_.strong * sizes_[c];
        steady[k] += square(line.lagged) > least;
        holding[k] += square(line.lagged) > least / 4;
        power[k] += line.power;
      }
    }
    size_t best = kMostWaves;
    for (size_t k = 0; k < angles_.size(); ++k) {
      const bool found = 4 * strong[k] > n_ || 4 * steady[k] > n_;
      if (found && (best == kMostWaves || power[k] > power[best])) best = k;
    }
    on_ = on_ && (4 * strong[line_] > n_ || 4 * holding[line_] > n_);
    if (best < kMostWaves && (!on_ || power[best] > 2 * power[line_])) {
      start(best, 4 * steady[best] > n_);
    } else if (on_) {
      track();
    }
    if (on_) predict();
  }

  // Returns their sum of squares. One beside a missing sample is 0.
  double difference(size_t c) {
    const double* x = &samples_[c * pitch_];
    double* const d = &differences_[c * pitch_];
    for (size_t t = 0; t + 1 < length_; ++t) d[t] = x[t + 1] - x[t];
    const auto power_sums = kernels().arrays->power_sums;
    const double sum = power_sums(d, length_ - 1, {1, 0, 1}).second;
    if (sum < kHuge * kHuge) return sum;
    for (size_t t = 0; t + 1 < length_; ++t) d[t] = std::abs(d[t]) < kHuge ? d[t] : 0;
    return power_sums(d, length_ - 1, {1, 0, 1}).second;
  }

  void start(size_t line, bool steady) {
    const double length = static_cast<double>(length_);
    Complex lagged = 0;
    for (const Channel& own : channels_) lagged += own.lines[line].lagged;
    on_ = true, line_ = line, pieces_ = counts_[0] = counts_[1] = 0, angle_ = angles_[line];
    if (steady) angle_ += std::arg(times(lagged, phasor(-angle_ * length))) / length;
    const Complex rotation = phasor(angle_ * length);
    for (Channel& own : channels_) {
      own.amplitude = times(own.lines[line].latest, rotation), own.slope = 0;
      std::fill_n(own.harmonics, kMostWaves, Harmonic{});
    }
    choose_orders();
  }

  // A harmonic that is aliased to under 3 Hz hardly shows in the differences.
  void choose_orders() {
    waves_in_use_ = 1;
    for (size_t order = 2; order <= at_.harmonics; ++order) {
      const double seen = alias(static_cast<double>(order) * angles_[line_]);
      if (seen > kTurn * 3 / sfreq_) orders_[waves_in_use_++] = order;
    }
  }

  void track() {
    for (size_t c = 0; c < n_; ++c) {
      const double *x = &samples_[c * pitch_], *hum = &predicted_[c * pitch_];
      double* const d = &differences_[c * pitch_];
      for (size_t t = 0; t + 1 < length_; ++t) {
        const double residual = d[t] - (hum[t + 1] - hum[t]);
        d[t] = std::abs(x[t + 1] - x[t]) < kHuge ? residual : 0;
      }
    }
    for (size_t k = 0; k < waves_in_use_; ++k) tracking_.set(k, &waves_[2 * k * pitch_], pitch_);
    tracking_.apply(differences_.data(), pitch_, waves_in_use_);
    if (++pieces_ > 4) learn_harmonics();  // by when the fundamental has settled
    double power = 0, turn = 0;
    for (size_t c = 0; c < n_; ++c) {
      Channel& own = channels_[c];
      const Complex error = tracking_.amplitude(c, 0);
      own.slope += at_.slope_gain * error;
      own.amplitude += at_.gain * error + own.slope;
      power += square(own.amplitude), turn += times(std::conj(own.amplitude), own.slope).imag();
    }
    // The phase that all channels' slopes share goes into the frequency, within 2 Hz.
    const double length = static_cast<double>(length_), reach = kTurn * 2 / sfreq_;
    const double angle =
        std::clamp(angle_ + (power > 0 ? turn / power : 0) * at_.slope_gain / length,
                   angles_[line_] - reach, angles_[line_] + reach);
    const Complex rotation = phasor((angle_ + angle) / 2 * length);
    for (Channel& own : channels_) {
      own.slope = times(own.slope - times({0, (angle - angle_) * length}, own.amplitude), rotation);
      own.amplitude = times(own.amplitude, rotation);
    }
    angle_ = angle;
    on_ = power < kHuge * kHuge * 1e6;
  }

  double noise(const Harmonic& own, size_t fit) const {
    const double left = own.fits[fit].total - own.fits[fit].explained();
    return std::max(left, 0.0) / std::max(counts_[fit], 1.0);
  }

  // An error counts for at most four standard deviations, or an artifact would linger.
  void learn_harmonics() {
    for (size_t c = 0; c < n_; ++c) {
      for (size_t k = 1; k < waves_in_use_; ++k) {
        Harmonic& own = channels_[c].harmonics[k];
        Complex left = tracking_.amplitude(c, k) + own.fits[1].predicted;
        const double most = counts_[0] > 10 ? 16 * noise(own, 0) : 0;
        if (most > 0 && square(left) > most) left *= std::sqrt(most / square(left));
        const Complex seen[] = {own.fits[0].predicted + left, left};
        for (size_t j = 0; j < 2; ++j) {
          Fit& fit = own.fits[j];
          fit.cross = keep_harmonics_[j] * fit.cross + times(seen[j], std::conj(own.carrier));
          fit.weight = keep_harmonics_[j] * fit.weight + square(own.carrier);
          fit.total = keep_harmonics_[j] * fit.total + square(seen[j]);
        }
      }
    }
    for (size_t j = 0; j < 2; ++j) counts_[j] = keep_harmonics_[j] * counts_[j] + 1;
  }

  // 1 - least / F, with the fit's F statistic over all channels.
  double shrinkage(size_t k, size_t fit, double least) const {
    double unexplained = 0, explained = 0;
    for (const Channel& own : channels_) {
      unexplained += noise(own.harmonics[k], fit);
      explained += own.harmonics[k].fits[fit].explained();
    }
    return explained > 0 ? std::max(1 - least * unexplained / explained, 0.0) : 0;
  }

  // A cosine, and a row later its sine, with phase 0 in the middle of the piece.
  void write_wave(double angle, double* wave) const {
    const Complex step = phasor(angle);
    Complex value = phasor(-angle * static_cast<double>(length_ - 1) / 2);
    for (size_t t = 0; t < length_; ++t, value = times(value, step)) {
      wave[t] = value.real(), wave[pitch_ + t] = value.imag();
    }
  }

  // The next piece's hum, as each channel's weights times the waves and a ramped fundamental.
  void predict() {
    const size_t columns = 2 * waves_in_use_ + 2;
    const double length = static_cast<double>(length_);
    double gains[kMostWaves][2] = {};
    for (size_t k = 0; k < waves_in_use_; ++k) {
      write_wave(angle_ * static_cast<double>(orders_[k]), &waves_[2 * k * pitch_]);
      gains[k][0] = k ? shrinkage(k, 0, at_.significance) : 0;
      gains[k][1] = gains[k][0] > 0 ? gains[k][0] * shrinkage(k, 1, 1) : 0;
    }
    for (size_t t = 0; t < length_; ++t) {
      const double ramp = (static_cast<double>(t) - (length - 1) / 2) / length;
      waves_[(columns - 2) * pitch_ + t] = ramp * waves_[t];
      waves_[(columns - 1) * pitch_ + t] = ramp * waves_[pitch_ + t];
    }
    for (size_t c = 0; c < n_; ++c) weigh(c, gains, &weights_[c * (kColumns + 2)]);
    kernels().matrices->multiply(weights_.data(), rows_, columns, kColumns + 2, waves_.data(),
                                 length_, pitch_, predicted_.data());
    // Far more hum than a quarter of the channels have is a bad contact, and is left to be found.
    const auto rank = sizes_.begin() + static_cast<std::ptrdiff_t>(n_ - 1 - n_ / 4);
    std::nth_element(sizes_.begin(), rank, sizes_.end());
    for (Channel& own : channels_) {
      own.subtracts = std::sqrt(square(own.amplitude)) <= at_.outlier * *rank;
    }
  }

  void weigh(size_t c, const double (*gains)[2], double* weights) {
    Channel& own = channels_[c];
    const double size = sizes_[c] = std::sqrt(square(own.amplitude));
    const Complex unit = size > 0 ? own.amplitude / size : 0;
    const auto put = [&](Complex z) { *weights++ = z.real(), *weights++ = -z.imag(); };
    put(own.amplitude);
    Complex carrier = own.amplitude;
    for (size_t k = 1, order = 1; k < waves_in_use_; ++k) {
      for (; order < orders_[k]; ++order) carrier = times(carrier, unit);
      Harmonic& harmonic = own.harmonics[k];
      harmonic.carrier = carrier;
      for (size_t j = 0; j < 2; ++j) {
        Fit& fit = harmonic.fits[j];
        fit.predicted = (fit.weight > 0 ? gains[k][j] / fit.weight : 0) * times(fit.cross, carrier);
      }
      put(harmonic.fits[0].predicted + harmonic.fits[1].predicted);
    }
    put(own.slope);
  }

  static constexpr double kHuge = 1e30;  // a step beyond it counts as missing
  const Options at_;
  const double sfreq_;
  const size_t n_, rows_, length_, pitch_;
  const double keep_, keep_harmonics_[2];
  Buffer<double> samples_, differences_, predicted_, waves_, weights_;
  Projection searching_, tracking_;
  std::vector<Channel> channels_;
  std::vector<double> sizes_, angles_;  // the first is scratch; the second is in radians a sample
  size_t orders_[kMostWaves] = {1}, waves_in_use_ = 1, line_ = 0, taken_ = 0;
  bool on_ = false;
  double angle_ = 0, pieces_ = 0, counts_[2] = {};
};

}  // namespace

extern StageMaker* const make_remove_hum = make<Cleaning<HumRemover>>;

}  // namespace bcimi
