// Where a stream stands among its sliding windows. Window k covers [k step, k step + window).
#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>

namespace bcimi {

// Positions in a stream have 64 bits everywhere. What lies between two within reach fits a size_t.
constexpr std::size_t as_size(std::uint64_t n) { return static_cast<std::size_t>(n); }

class WindowClock {
 public:
  WindowClock(std::size_t window, std::size_t step) : window_(window), step_(step) {
    if (!window || !step) throw std::invalid_argument("window and step must be at least 1 sample");
  }

  std::size_t window() const { return window_; }
  std::size_t step() const { return step_; }

  // The most windows that hold one sample.
  std::size_t most_open() const { return (window_ - 1) / step_ + 1; }

  // The windows that are complete, once `ahead` more samples have come.
  std::uint64_t closed(std::uint64_t ahead = 0) const {
    return position_ + ahead < window_ ? 0 : (position_ + ahead - window_) / step_ + 1;
  }

  // The windows that hold the next sample.
  std::size_t open() const { return as_size(position_ / step_ + 1 - closed()); }

  // Every step is cut where windows start and where they end. Whether the next sample follows such
  // an edge, and the samples until the next one.
  bool at_edge() const { return position_ % step_ == 0 || position_ % step_ == window_ % step_; }
  std::size_t to_edge() const {
    const std::size_t phase = as_size(position_ % step_), end = window_ % step_;
    return (phase < end ? end : step_) - phase;
  }

  // Returns whether a window was completed.
  bool advance(std::uint64_t samples) {
    const std::uint64_t before = closed();
    position_ += samples;
    return closed() > before;
  }

  std::uint64_t position() const { return position_; }
  void reset() { position_ = 0; }

 private:
  std::size_t window_, step_;
  std::uint64_t position_ = 0;
};

}  // namespace bcimi
