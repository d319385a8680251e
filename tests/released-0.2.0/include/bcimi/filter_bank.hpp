// A causal bank of IIR filters that keeps its state from chunk to chunk.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

namespace bcimi {

// Where a filter starts: as if its first sample had always been there, or from rest.
enum class Initial { steady, zero };

// In doubles, from one band or channel to the next. A row's samples are contiguous.
struct Strides {
  std::ptrdiff_t band;
  std::ptrdiff_t channel;
};

// The output is the same, bit for bit, however the input is cut into chunks. A sample that is not
// finite gives NaN, and its channel starts afresh at the next finite one.
class FilterBank {
 public:
  // `sos` is (bands, sections, 6), each section b0 b1 b2 a0 a1 a2. Throws std::invalid_argument
  // for a section that is not finite or not stable.
  FilterBank(const double* sos, std::size_t bands, std::size_t sections, std::size_t channels,
             Initial initial = Initial::steady);

  // Filters x, (channels, times), into y, (bands, channels, times).
  void process(const double* x, std::size_t times, double* y);

  // The same for any layout. Where x_strides.band is not zero, each band has an input of its own.
  void process(const double* x, Strides x_strides, std::size_t times, double* y, Strides y_strides);

  void reset();

  // The state, which is opaque and the same on every instruction set. Restoring it to an object
  // that was constructed alike continues the signal.
  std::vector<double> save() const;
  void restore(const std::vector<double>& state);

  std::size_t bands() const { return bands_; }
  std::size_t channels() const { return channels_; }

 private:
  void filter_group(std::size_t group, const double* x, Strides x_strides, std::size_t times,
                    double* y, Strides y_strides);
  void filter_row(std::size_t row, const double* x, Strides x_strides, std::size_t times, double* y,
                  Strides y_strides);

  std::size_t bands_, sections_, channels_;
  std::size_t band_pitch_, row_pitch_;
  std::vector<double> coefficients_;  // (sections, 7, band_pitch_); the bands repeat cyclically
  std::vector<double> matrices_;      // one a band, if lanes hold time because the rows are few
  // (sections, 2, row_pitch_), where row = channel * bands + band; then any samples that wait.
  std::vector<double> state_;
  std::vector<double> saved_state_;  // what an interrupted call goes back to
  // The channel and band of every second row: dividing would take as long as a short chunk does.
  std::vector<std::pair<std::size_t, std::size_t>> first_rows_;
};

}  // namespace bcimi
