#include "bcimi/filter_bank.hpp"

#include <algorithm>
#include <limits>
#include <stdexcept>

#include "kernels/table.hpp"
#include "runtime/row_groups.hpp"
#include "runtime/state.hpp"
#include "signal/cascade.hpp"

namespace bcimi {

FilterBank::FilterBank(const double* sos, size_t bands, size_t sections, size_t channels,
                       Initial initial)
    : bands_(bands),
      sections_(sections),
      channels_(channels),
      band_pitch_(round_up(bands + kMaxLanes - 1, kMaxLanes)),
      row_pitch_(round_up(bands * channels, kMaxLanes)),
      coefficients_(cascade_coefficients(sos, bands, sections, band_pitch_, initial)),
      state_(sections * 2 * row_pitch_),
      saved_state_(state_.size()) {
  if (!channels) throw std::invalid_argument("a filter bank needs a channel");
  reset();
}

std::vector<double> FilterBank::save() const { return state_; }

void FilterBank::restore(const std::vector<double>& state) { split(state, {&state_}); }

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
  size_t band = first % bands_, channel = first / bands_;
  CascadeRows job = {
      {&coefficients_[band], band_pitch_, &state_[first], row_pitch_, sections_, times}, {}, {}};
  for (size_t lane = 0; lane < table.lanes; ++lane) {
    const auto b = static_cast<std::ptrdiff_t>(band), c = static_cast<std::ptrdiff_t>(channel);
    job.input[lane] = x + b * x_strides.band + c * x_strides.channel;
    job.output[lane] = y + b * y_strides.band + c * y_strides.channel;
    if (first + lane + 1 < bands_ * channels_ && ++band == bands_) {
      band = 0;
      ++channel;
    }
  }
  table.cascades->filter(job);
}

void FilterBank::process(const double* x, Strides x_strides, size_t times, double* y,
                         Strides y_strides) {
  const size_t groups = divide_up(bands_ * channels_, kernels().lanes);
  for_each_row_group(groups, times, 1.3 * static_cast<double>(sections_), state_, saved_state_,
                     [&](size_t group, size_t start, size_t length) {
                       filter_group(group, x + start, x_strides, length, y + start, y_strides);
                     });
}

}  // namespace bcimi
