#include "signal/window_power.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "kernels/table.hpp"
#include "runtime/state.hpp"
#include "runtime/threads.hpp"

namespace bcimi {
namespace {

constexpr size_t kPiece = odd_pitch(128);  // the longest piece
constexpr double kInfinity = std::numeric_limits<double>::infinity();

}  // namespace

WindowPower::WindowPower(const double* spatial, const double* sos, size_t components,
                         size_t channels, size_t sections, size_t window, size_t step)
    : clock_(window, step),
      components_(components),
      channels_(channels),
      slots_(clock_.most_open()),
      bank_(sos, components, sections, 1),
      spatial_(round_up(components, kTileRows) * channels),
      raw_(channels * kPiece, 0),
      mixed_(round_up(components, kTileRows) * kPiece, 0),
      filtered_(components * kPiece, 0),
      energy_(slots_ * components),
      low_(slots_ * channels),
      high_(slots_ * channels) {
  std::copy_n(spatial, components * channels, spatial_.begin());
  reset();
}

std::vector<double> WindowPower::save() const {
  const std::vector<double> counts = {static_cast<double>(clock_.position()),
                                      static_cast<double>(buffered_)};
  return join({counts, bank_.save(), raw_.copy(), energy_, low_, high_});
}

void WindowPower::restore(const std::vector<double>& state) {
  std::vector<double> counts(2), filters = bank_.save(), raw = raw_.copy();
  split(state, {&counts, &filters, &raw, &energy_, &low_, &high_});
  bank_.restore(filters);
  std::copy(raw.begin(), raw.end(), raw_.data());
  clock_.reset();
  clock_.advance(static_cast<size_t>(counts[0]));
  buffered_ = static_cast<size_t>(counts[1]);
}

void WindowPower::reset() {
  bank_.reset();
  clock_.reset();
  buffered_ = 0;
  for (size_t slot = 0; slot < slots_; ++slot) clear_slot(slot);
}

void WindowPower::clear_slot(size_t slot) {
  std::fill_n(energy_.data() + slot * components_, components_, 0.0);
  std::fill_n(low_.data() + slot * channels_, channels_, kInfinity);
  std::fill_n(high_.data() + slot * channels_, channels_, -kInfinity);
}

size_t WindowPower::completes(size_t times) const {
  return clock_.closed(buffered_ + times) - clock_.closed();
}

void WindowPower::absorb_piece(size_t length) {
  const Kernels& table = kernels();
  table.matrices->multiply(spatial_.data(), round_up(components_, kTileRows), channels_, channels_,
                           raw_.data(), length, kPiece, mixed_.data());
  bank_.process(mixed_.data(), {kPiece, 0}, length, filtered_.data(), {kPiece, 0});

  const size_t first = clock_.closed() % slots_, open = clock_.open();
  const auto for_each_open_slot = [&](const auto& visit) {
    for (size_t k = first; k < first + open; ++k) visit(k < slots_ ? k : k - slots_);
  };
  for (size_t c = 0; c < components_; ++c) {
    const double energy =
        table.arrays->power_sums(&filtered_[c * kPiece], length, {1, 0, 1}).second;
    for_each_open_slot([&](size_t slot) { energy_[slot * components_ + c] += energy; });
  }
  for (size_t c = 0; c < channels_; ++c) {
    const Extent range = table.arrays->extent(&raw_[c * kPiece], length);
    for_each_open_slot([&](size_t slot) {
      const size_t at = slot * channels_ + c;
      low_[at] = std::min(low_[at], range.low);
      high_[at] = std::max(high_[at], range.high);
    });
  }
}

void WindowPower::close_window(std::uint64_t index, double* power, double* swing) {
  const size_t slot = index % slots_;
  for (size_t c = 0; c < components_; ++c) {
    power[c] = energy_[slot * components_ + c] / static_cast<double>(clock_.window());
  }
  *swing = 0;
  for (size_t at = slot * channels_; at < (slot + 1) * channels_; ++at) {
    *swing = std::max(*swing, high_[at] - low_[at]);
  }
  if (std::isnan(power[0])) *swing = power[0];
  clear_slot(slot);
}

void WindowPower::process(const double* x, std::ptrdiff_t stride, size_t times, double* power,
                          double* swing) {
  const auto copy = kernels().arrays->copy;
  constexpr size_t kPiecesPerPoll = 256;
  for (size_t taken = 0, pieces = 0; taken < times;) {
    const size_t length = std::min(clock_.to_edge(), kPiece);
    const size_t count = std::min(length - buffered_, times - taken);
    for (size_t c = 0; c < channels_; ++c) {
      copy(x + static_cast<std::ptrdiff_t>(c) * stride + taken, count,
           &raw_[c * kPiece + buffered_]);
    }
    taken += count;
    buffered_ += count;
    if (buffered_ < length) return;
    buffered_ = 0;
    absorb_piece(length);
    if (clock_.advance(length)) {
      close_window(clock_.closed() - 1, power, swing++);
      power += components_;
    }
    if (++pieces % kPiecesPerPoll == 0) poll_interrupt();
  }
}

}  // namespace bcimi
