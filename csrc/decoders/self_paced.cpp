#include "bcimi/self_paced.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <vector>

#include "signal/stuck.hpp"
#include "signal/window_power.hpp"

namespace bcimi {
namespace {

constexpr size_t kLongestPiece = 256;
constexpr double kPowerFloor = 1e-20;

const bcimi_self_paced_model& checked(const bcimi_self_paced_model& m) {
  if (m.format != 1) throw std::invalid_argument("this model needs a newer bcimi");
  if (!m.channels || m.rest >= m.classes || m.classes < 2 || !m.knots || !m.stuck ||
      !(m.sfreq > 0) || !m.spatial || !m.sos || !m.weights || !m.knot_values || !m.posterior ||
      !m.alive) {
    throw std::invalid_argument("the model is incomplete; write it with `bcimi export --c`");
  }
  return m;
}

}  // namespace

class SelfPacedDecoder::Stream {
 public:
  explicit Stream(const bcimi_self_paced_model& model);
  size_t completes(size_t times) const { return power_.completes(times); }
  void process(const double* x, size_t times, bcimi_window* windows, double* proba);
  void reset();

 private:
  void watch_for_stuck_channels(const double* x, size_t stride, size_t times);
  bcimi_window decide(double swing);
  int dwell(int decision);

  bcimi_self_paced_model model_;  // for its numbers; its pointers are not kept
  WindowPower power_;
  WindowClock clock_;
  std::vector<double> weights_, knots_, posterior_, powers_, proba_;
  std::vector<unsigned char> alive_, stuck_;
  std::vector<Repeats> repeats_;
  std::uint64_t sound_from_ = 0;  // the sample after the latest stuck one
  int candidate_ = -1;
  size_t held_ = 0, asleep_ = 0;
};

SelfPacedDecoder::Stream::Stream(const bcimi_self_paced_model& m)
    : model_(checked(m)),
      power_(m.spatial, m.sos, m.features, m.channels, m.sections, m.window, m.step),
      clock_(m.window, m.step),
      weights_(m.weights, m.weights + m.features),
      knots_(m.knot_values, m.knot_values + m.knots),
      posterior_(m.posterior, m.posterior + m.classes * m.knots),
      powers_(m.features),
      proba_(m.classes),
      alive_(m.alive, m.alive + m.channels),
      stuck_(kLongestPiece),
      repeats_(m.channels) {
  reset();
}

void SelfPacedDecoder::Stream::reset() {
  power_.reset();
  clock_.reset();
  std::fill(repeats_.begin(), repeats_.end(), Repeats{std::numeric_limits<double>::quiet_NaN(), 0});
  sound_from_ = held_ = asleep_ = 0;
  candidate_ = -1;
}

void SelfPacedDecoder::Stream::process(const double* x, size_t times, bcimi_window* windows,
                                       double* proba) {
  for (size_t start = 0, length; start < times; start += length) {
    length = std::min({times - start, clock_.to_edge(), kLongestPiece});
    double swing = 0;
    watch_for_stuck_channels(x + start, times, length);
    power_.process(x + start, static_cast<std::ptrdiff_t>(times), length, powers_.data(), &swing);
    if (!clock_.advance(length)) continue;
    *windows++ = decide(swing);
    if (proba) proba = std::copy(proba_.begin(), proba_.end(), proba);
  }
}

void SelfPacedDecoder::Stream::watch_for_stuck_channels(const double* x, size_t stride,
                                                        size_t times) {
  std::fill_n(stuck_.begin(), times, 0);
  for (size_t c = 0; c < model_.channels; ++c) {
    if (alive_[c]) mark_stuck(x + c * stride, times, model_.stuck, repeats_[c], stuck_.data());
  }
  for (size_t t = 0; t < times; ++t) {
    if (stuck_[t]) sound_from_ = clock_.position() + t + 1;
  }
}

bcimi_window SelfPacedDecoder::Stream::decide(double swing) {
  const double time = static_cast<double>(clock_.position()) / model_.sfreq;
  double z = model_.intercept;
  for (size_t k = 0; k < weights_.size(); ++k) {
    z += weights_[k] * std::log(std::max(powers_[k], kPowerFloor));
  }
  if (!(swing > 0) || !std::isfinite(z)) {
    for (size_t c = 0; c < proba_.size(); ++c) proba_[c] = c == model_.rest;
    return {time, 0, 0, dwell(-1)};
  }
  const auto above =
      static_cast<size_t>(std::upper_bound(knots_.begin(), knots_.end(), z) - knots_.begin());
  const size_t low = above ? above - 1 : 0, high = std::min(above, knots_.size() - 1);
  const double share = high > low ? (z - knots_[low]) / (knots_[high] - knots_[low]) : 0;
  size_t best = model_.rest ? 0 : 1;
  for (size_t c = 0; c < proba_.size(); ++c) {
    const double* row = &posterior_[c * knots_.size()];
    proba_[c] = row[low] + share * (row[high] - row[low]);
    if (c > best && c != model_.rest && proba_[c] > proba_[best]) best = c;
  }
  const bool valid = swing <= model_.reject && sound_from_ + model_.window <= clock_.position();
  const bool active = valid && 1 - proba_[model_.rest] > model_.threshold;
  return {time, (z - model_.origin) * model_.gain, valid,
          dwell(active ? static_cast<int>(best) : -1)};
}

int SelfPacedDecoder::Stream::dwell(int decision) {
  if (asleep_) {
    --asleep_;
    return -1;
  }
  held_ = decision == candidate_ ? held_ + 1 : 1;
  candidate_ = decision;
  if (decision < 0 || held_ < model_.dwell) return -1;
  held_ = 0;
  asleep_ = model_.refractory;
  return decision;
}

SelfPacedDecoder::SelfPacedDecoder(const bcimi_self_paced_model& model)
    : stream_(std::make_unique<Stream>(model)) {}

SelfPacedDecoder::~SelfPacedDecoder() = default;

size_t SelfPacedDecoder::completes(size_t times) const { return stream_->completes(times); }

void SelfPacedDecoder::process(const double* x, size_t times, bcimi_window* windows,
                               double* proba) {
  stream_->process(x, times, windows, proba);
}

void SelfPacedDecoder::reset() { stream_->reset(); }

}  // namespace bcimi
