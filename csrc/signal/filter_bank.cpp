#include "bcimi/filter_bank.hpp"

#include <algorithm>
#include <limits>
#include <stdexcept>

#include "kernels/table.hpp"
#include "runtime/row_groups.hpp"
#include "runtime/state.hpp"
#include "signal/block_filter.hpp"
#include "signal/cascade.hpp"

namespace bcimi {
namespace {

constexpr size_t kMostRowsInBlocks = 2, kFewestLanes = 2;

// The matrix of a band, on a cache line unless the vector has been copied.
double* matrix_of(std::vector<double>& matrices, size_t band) {
  return &matrices[static_cast<size_t>(matrices[0]) + band * BlockFilter::kMatrixSize];
}

// Empty unless lanes are to hold time. The first value says where the matrices start.
std::vector<double> block_matrices(BlockFilter first, size_t bands, size_t channels) {
  if (bands * channels > kMostRowsInBlocks) return {};
  std::vector<double> matrices(bands * BlockFilter::kMatrixSize + kMaxLanes);
  const size_t past_line = reinterpret_cast<std::uintptr_t>(matrices.data()) / 8 % kMaxLanes;
  matrices[0] = static_cast<double>(kMaxLanes - past_line);
  for (size_t band = 0; band < bands; ++band, ++first.coefficients) {
    if (!first.is_accurate()) return {};
    first.write_matrix(matrix_of(matrices, band));
  }
  return matrices;
}

}  // namespace

FilterBank::FilterBank(const double* sos, size_t bands, size_t sections, size_t channels,
                       Initial initial)
    : bands_(bands),
      sections_(sections),
      channels_(channels),
      band_pitch_(round_up(bands + kMaxLanes - 1, kMaxLanes)),
      row_pitch_(round_up(bands * channels, kMaxLanes)),
      coefficients_(cascade_coefficients(sos, bands, sections, band_pitch_, initial)),
      matrices_(block_matrices({coefficients_.data(), band_pitch_, sections}, bands, channels)),
      state_(sections * 2 * row_pitch_ + (matrices_.empty() ? 0 : bands * channels * kTimeBlock)),
      saved_state_(state_.size()) {
  if (!channels) throw std::invalid_argument("a filter bank needs a channel");
  for (size_t row = 0; row < bands * channels; row += kFewestLanes)
    first_rows_.emplace_back(row / bands, row % bands);
  reset();
}

std::vector<double> FilterBank::save() const { return state_; }

void FilterBank::restore(const std::vector<double>& state) {
  std::vector<double> whole = state;  // version 0.1 saved no waiting samples
  if (whole.size() == sections_ * 2 * row_pitch_) whole.resize(state_.size());
  split(whole, {&state_});
}

void FilterBank::reset() {
  std::fill(state_.begin(), state_.end(), std::numeric_limits<double>::quiet_NaN());
}

void FilterBank::process(const double* x, size_t times, double* y) {
  const auto row = static_cast<std::ptrdiff_t>(times);
  process(x, {0, row}, times, y, {row * static_cast<std::ptrdiff_t>(channels_), row});
}

// One vector of rows.
void FilterBank::filter_group(size_t group, const double* x, Strides x_strides, size_t times,
                              double* y, Strides y_strides) {
  const Kernels& table = kernels();
  const size_t first = group * table.lanes;
  const auto [channel, band] = first_rows_[first / kFewestLanes];
  CascadeRows job;
  static_cast<Cascades&>(job) = {&coefficients_[band], band_pitch_, &state_[first],
                                 row_pitch_,           sections_,   times};
  const auto fill = [&, band = band, channel = channel](auto* row, Strides strides, auto* rows) {
    row += static_cast<std::ptrdiff_t>(channel) * strides.channel;
    if (band + kMaxLanes <= bands_) {
      row += static_cast<std::ptrdiff_t>(band) * strides.band;
      for (std::ptrdiff_t lane = 0; lane < std::ptrdiff_t{kMaxLanes}; ++lane)
        rows[lane] = row + lane * strides.band;
      return;
    }
    for (size_t lane = 0, b = band; lane < table.lanes; ++lane) {
      rows[lane] = row + static_cast<std::ptrdiff_t>(b) * strides.band;
      if (first + lane + 1 < bands_ * channels_ && ++b == bands_) b = 0, row += strides.channel;
    }
  };
  fill(x, x_strides, job.input);
  fill(y, y_strides, job.output);
  table.cascades->filter(job);
}

void FilterBank::filter_row(size_t row, const double* x, Strides x_strides, size_t times, double* y,
                            Strides y_strides) {
  const auto offset = [&](Strides strides) {
    return static_cast<std::ptrdiff_t>(row % bands_) * strides.band +
           static_cast<std::ptrdiff_t>(row / bands_) * strides.channel;
  };
  BlockFilter{&coefficients_[row % bands_], band_pitch_, sections_}.process(
      matrix_of(matrices_, row % bands_), &state_[row], row_pitch_,
      &state_[sections_ * 2 * row_pitch_ + row * kTimeBlock], x + offset(x_strides), times,
      y + offset(y_strides));
}

void FilterBank::process(const double* x, Strides x_strides, size_t times, double* y,
                         Strides y_strides) {
  if (!matrices_.empty()) {
    return for_each_row_group(bands_ * channels_, times, 1.5, state_, saved_state_,
                              [&](size_t row, size_t start, size_t length) {
                                filter_row(row, x + start, x_strides, length, y + start, y_strides);
                              });
  }
  const size_t groups = divide_up(bands_ * channels_, kernels().lanes);
  for_each_row_group(groups, times, 1.3 * static_cast<double>(sections_), state_, saved_state_,
                     [&](size_t group, size_t start, size_t length) {
                       filter_group(group, x + start, x_strides, length, y + start, y_strides);
                     });
}

}  // namespace bcimi
