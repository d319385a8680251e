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
  size_t lesson = 0;  // the samples of one, if the model can adapt
};

// The next samples, and the windows that they complete.
struct Block {
  WindowClock clock;  // as it stands before them
  size_t times, windows;

  // The number of the block's window k, counted from the stream's start.
  std::uint64_t number(size_t k) const { return first + k; }

  // How many of the block's samples lie before the end of its window k.
  size_t end(size_t k) const {
    return as_size(number(k) * clock.step() + clock.window() - clock.position());
  }

  std::uint64_t first = clock.closed();
};

// Each channel's bcimi_channel_status.
struct ChannelStatus {
  std::vector<double> now, latest;  // the second keeps the cause after a channel has recovered
  size_t changes = 0;               // rises with each
};

// The part of a block that lies in a lesson, which is a stretch of signal to adapt to.
struct Lesson {
  size_t first_sample, samples, earlier_samples;  // the last count is of the blocks before
  size_t first_window, windows;                   // those that lie wholly within the lesson
  const double* teacher;  // the decoder's output if the block completes the lesson; or null
  unsigned faults;        // of all its windows so far
};

// What a stage has learned. It replaces the stage's array "learned" in an adapted model.
struct Learned {
  std::vector<double> values;
  size_t teacher_width = 0;  // the columns that it reads of the decoder's output: all or none
};

class Cleaner;
class Teacher;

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
  virtual const Cleaner* cleaner() const { return nullptr; }

  // Takes false events a minute. Returns false if the stage has no such setting.
  virtual bool set_sensitivity(double) { return false; }

  // A stage that adapts gets each block again, after all stages have processed it.
  virtual void learn(const Lesson&) {}
  virtual const Learned* learned() const { return nullptr; }
  virtual Teacher* teacher() { return nullptr; }

  // A stage that learns from marks allocates before the first. It then gets each class's share of
  // the block's valid window k, if that is known. An update returns whether its output changed, and
  // is told whether an earlier stage's did.
  virtual void expect_marks() {}
  virtual void study(size_t, const double*) {}
  virtual bool update(bool) { return false; }

  // Saves or restores all that reset() clears, and the sensitivity; but nothing from marks, which
  // Python does not make.
  virtual void carry(State&) {}

  Port out;
};

// The stage that cuts the signal into lessons.
class Teacher : public Stage {
 public:
  Teacher* teacher() override { return this; }

  // The samples from that position to the next lesson's end, where a block must end too.
  virtual std::uint64_t to_next_end(std::uint64_t position) const = 0;

  // Returns false if the block holds nothing of a lesson that was seen from its start.
  virtual bool teach(const Block& block, Lesson& lesson) = 0;

  // As in Marks.
  virtual void mark(std::uint64_t position, int label) = 0;

  // The marked shares of the block's window k; or null if they are unknown, or it is invalid.
  virtual const double* marked(const Block& block, size_t k) = 0;

  size_t length = 0, width = 0;  // of a lesson, and of the decoder's output
};

using StageMaker = std::unique_ptr<Stage>(Settings&);

template <class Kind>
std::unique_ptr<Stage> make(Settings& settings) {
  return std::make_unique<Kind>(settings);
}

// Throws std::invalid_argument for a kind that this build does not know.
std::unique_ptr<Stage> make_stage(const std::string& kind, Settings& settings);

}  // namespace bcimi
