// A step of a decoder. Each has a twin in reference/stages.py, and a row in docs/model-file.md.
#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <vector>

#include "bcimi/bcimi.h"
#include "signal/window_clock.hpp"
#include "stages/port.hpp"
#include "stages/settings.hpp"
#include "stages/state.hpp"

namespace bcimi {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

// The most that one block holds.
struct Capacity {
  size_t times, windows;
};

// The next samples, and the windows that they complete.
struct Block {
  WindowClock clock;  // as it stands before them
  size_t times, windows;

  // The number of the block's window k, counted from the stream's start.
  std::uint64_t number(size_t k) const { return first + k; }

  // How many of the block's samples lie before the end of its window k.
  size_t end(size_t k) const {
    return number(k) * clock.step() + clock.window() - clock.position();
  }

  std::uint64_t first = clock.closed();
};

// Each channel's bcimi_channel_status.
struct ChannelStatus {
  std::vector<double> now, latest;  // the second keeps the cause after a channel has recovered
  size_t changes = 0;               // rises with each
};

// The constructor reads the settings, and states the output's layout and width. Memory is claimed
// from the budget before it is allocated, and only there and in reserve(). NaN or infinity marks a
// missing value.
class Stage {
 public:
  virtual ~Stage() = default;
  virtual void reserve(Capacity, Budget&) {}
  virtual void process(const Block& block) = 0;
  virtual void reset() {}
  virtual void start_trial() { reset(); }
  virtual const ChannelStatus* channel_status() const { return nullptr; }

  // Saves or restores all that reset() clears.
  virtual void carry(State&) {}

  Port out;
};

using StageMaker = std::unique_ptr<Stage>(Settings&);

template <class Kind>
std::unique_ptr<Stage> make(Settings& settings) {
  return std::make_unique<Kind>(settings);
}

// Throws std::invalid_argument for a kind that this build does not know.
std::unique_ptr<Stage> make_stage(const std::string& kind, Settings& settings);

}  // namespace bcimi
