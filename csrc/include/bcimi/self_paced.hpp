// The published self-paced decoder, for programs without Python. Calibration happens in Python.
#pragma once

#include <vector>

#include "bcimi/bcimi.h"
#include "bcimi/stuck.hpp"
#include "bcimi/window_power.hpp"

namespace bcimi {

// Gives what Python's stream does. All memory is allocated at construction.
class SelfPacedDecoder {
 public:
  explicit SelfPacedDecoder(const bcimi_self_paced_model& model);

  // How many windows the next `times` samples will complete.
  std::size_t completes(std::size_t times) const { return power_.completes(times); }

  // Takes (channels, times) in microvolts. `proba`, (windows, classes), may be null.
  void process(const double* x, std::size_t times, bcimi_window* windows, double* proba);

  void reset();

 private:
  void watch_for_stuck_channels(const double* x, std::size_t stride, std::size_t times);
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
  std::size_t held_ = 0, asleep_ = 0;
};

}  // namespace bcimi
