#include "signal/resampler.hpp"

#include <cmath>

#include "kernels/table.hpp"
#include "runtime/threads.hpp"

namespace bcimi {
namespace {

constexpr double kPi = 3.141592653589793, kBeta = 5.65326;  // Kaiser's, for 60 dB
constexpr std::uint64_t kMostPhases = 1000;

double checked_half_rate(double from, double to) {
  require(from >= 1 && to >= 1 && from <= 128 * to && to <= 16 * from && to <= 1e6,
          "the source's rate must lie between 1/16 and 128 times the model's");
  return std::min(from, to) / 2;
}

double transition_below(double stop) { return stop - std::clamp(45.0, 0.72 * stop, 0.85 * stop); }

double bessel_i0(double x) {
  double sum = 1, term = 1;
  for (int k = 1; k < 30; ++k) sum += term *= x * x / (4.0 * k * k);
  return sum;
}

}  // namespace

// The nearest fraction with few enough phases. Between any two whole rates of up to 1,000 Hz it is
// exact.
Resampler::Ratio Resampler::ratio_of(double from, double to) {
  Ratio best = {1, 1};
  double least = HUGE_VAL;
  for (std::uint64_t up = 1; up <= kMostPhases && least > 1e-12; ++up) {
    const double down = std::max(std::floor(static_cast<double>(up) * from / to + 0.5), 1.0);
    const double error = std::abs(down / static_cast<double>(up) * to / from - 1);
    if (error < least * (1 - 1e-6)) least = error, best = {up, static_cast<std::uint64_t>(down)};
  }
  return best;
}

Resampler::Resampler(double from, double to, size_t channels, Budget& budget)
    : from_(from),
      cutoff_(checked_half_rate(from, to) - transition_below(checked_half_rate(from, to)) / 2),
      transition_(transition_below(checked_half_rate(from, to))),
      ratio_(ratio_of(from, to)),
      channels_(channels),
      stride_(round_up(channels, kMaxLanes)),
      half_(static_cast<size_t>(std::ceil(1.82 * from / transition_))),
      taps_(budget.claim({static_cast<size_t>(ratio_.up), 2 * half_})),
      history_(budget.claim({2 * half_ + kAtOnce, stride_}), 0),
      output_(budget.claim({static_cast<size_t>(kAtOnce * ratio_.up / ratio_.down) + 2, stride_}),
              0) {
  const double half = static_cast<double>(half_), up = static_cast<double>(ratio_.up);
  for (size_t phase = 0; phase < ratio_.up; ++phase) {
    double *const taps = &taps_[phase * 2 * half_], sum = 0;
    for (size_t k = 0; k < 2 * half_; ++k) {
      const double distance = static_cast<double>(k) - (half - 1) - static_cast<double>(phase) / up;
      const double angle = 2 * kPi * cutoff_ / from * distance, place = distance / half;
      const double window = bessel_i0(kBeta * std::sqrt(std::max(1 - place * place, 0.0)));
      sum += taps[k] = window * (angle == 0 ? 1 : std::sin(angle) / angle);
    }
    for (size_t k = 0; k < 2 * half_; ++k) taps[k] /= sum;
  }
}

// Output k reads up to the sample floor(k down / up) + half_.
std::uint64_t Resampler::produced(std::uint64_t taken) const {
  return taken > half_ ? ((taken - half_) * ratio_.up + ratio_.down - 1) / ratio_.down : 0;
}

// Row r of the history is the sample taken_ - 2 half_ + r.
const double* Resampler::process(const double* x, size_t pitch, size_t times) {
  const size_t kept = 2 * half_;
  for (size_t c = 0; c < channels_ && times; ++c) {
    for (size_t t = 0; t < kept && !taken_; ++t) history_[t * stride_ + c] = x[c * pitch];
    for (size_t t = 0; t < times; ++t) history_[(kept + t) * stride_ + c] = x[c * pitch + t];
  }
  const auto interpolate = kernels().matrices->interpolate;
  const std::uint64_t first = produced(taken_), count = produced(taken_ + times) - first;
  std::uint64_t sample = first * ratio_.down / ratio_.up, phase = first * ratio_.down % ratio_.up;
  const std::uint64_t whole = ratio_.down / ratio_.up, part = ratio_.down % ratio_.up;
  for (size_t k = 0; k < count; ++k) {
    interpolate(&taps_[as_size(phase) * kept], kept,
                &history_[as_size(sample + half_ + 1 - taken_) * stride_], channels_, stride_,
                &output_[k * stride_]);
    sample += whole + ((phase += part) >= ratio_.up);
    if (phase >= ratio_.up) phase -= ratio_.up;
  }
  if (times) std::copy_n(&history_[times * stride_], kept * stride_, history_.data());
  taken_ += times;
  return output_.data();
}

void Resampler::carry(State& state) {
  state.values(history_.data(), 2 * half_ * stride_);
  state.count(taken_);
}

}  // namespace bcimi
