// The band power of spatial components in sliding windows (Zhang and Guan 2010, eq. 1 and 2).
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "bcimi/filter_bank.hpp"
#include "runtime/buffer.hpp"
#include "signal/window_clock.hpp"

namespace bcimi {

// Window k covers samples [k step, k step + window). Spatial and temporal filters commute, so the
// channels are mixed first and only the few components are filtered. The output is the same, bit
// for bit, for any chunking, and all memory is allocated at construction.
class WindowPower {
 public:
  // `spatial` is (components, channels) and `sos` is (components, sections, 6).
  WindowPower(const double* spatial, const double* sos, std::size_t components,
              std::size_t channels, std::size_t sections, std::size_t window, std::size_t step);

  // How many windows the next `times` samples will complete.
  std::size_t completes(std::size_t times) const;

  // Takes (channels, times), rows `stride` apart. For each window completed, writes a row of
  // `power`, (windows, components): the mean square, or NaN if a sample was not finite; and a
  // value of `swing`: the largest peak-to-peak range of any raw channel, or NaN likewise. After
  // an interruption part of the chunk has been taken, so reset before going on.
  void process(const double* x, std::ptrdiff_t stride, std::size_t times, double* power,
               double* swing);

  void reset();

  // The state, which is opaque and the same on every instruction set. Restoring it to an object
  // that was constructed alike continues the signal.
  std::vector<double> save() const;
  void restore(const std::vector<double>& state);

 private:
  void absorb_piece(std::size_t length);
  void close_window(std::uint64_t index, double* power, double* swing);
  void clear_slot(std::size_t slot);

  WindowClock clock_;
  std::size_t components_, channels_, slots_;
  FilterBank bank_;
  std::vector<double> spatial_;
  // Time is cut into pieces that no window's edge divides. These hold the current one.
  Buffer<double> raw_, mixed_, filtered_;
  // One slot for each window that is still open.
  std::vector<double> energy_, low_, high_;
  std::size_t buffered_ = 0;
};

}  // namespace bcimi
