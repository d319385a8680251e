#include "bcimi/filter_bank.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>

#include "kernels/table.hpp"
#include "runtime/row_groups.hpp"
#include "runtime/state.hpp"

namespace bcimi {

FilterBank::FilterBank(const double* sos, size_t bands, size_t sections, size_t channels,
                       Initial initial)
    : bands_(bands),
      sections_(sections),
      channels_(channels),
      band_pitch_(round_up(bands + kMaxLanes - 1, kMaxLanes)),
      row_pitch_(round_up(bands * channels, kMaxLanes)),
      coefficients_(sections * kSectionFields * band_pitch_),
      state_(sections * 2 * row_pitch_),
      saved_state_(state_.size()) {
  if (!bands || !sections || !channels) {
    throw std::invalid_argument("a filter bank needs at least one band, section and channel");
  }
  for (size_t lane = 0; lane < band_pitch_; ++lane) {
    const size_t band = lane % bands;
    double level = 0;  // the section's steady input, when its pass of the kernel is given 1
    for (size_t s = 0; s < sections; ++s) {
      if (s % kSectionsPerPass == 0) level = initial == Initial::steady ? 1 : 0;
      const double* c = sos + (band * sections + s) * 6;
      const double b0 = c[0] / c[3], b1 = c[1] / c[3], b2 = c[2] / c[3];
      const double a1 = c[4] / c[3], a2 = c[5] / c[3];
      if (!std::isfinite(b0 + b1 + b2 + c[3]) || !(a2 < 1 && std::abs(a1) < 1 + a2)) {
        throw std::invalid_argument("section " + std::to_string(s) + " of band " +
                                    std::to_string(band) + " is not a finite, stable filter");
      }
      const double out = level * (b0 + b1 + b2) / (1 + a1 + a2);
      const double fields[kSectionFields] = {
          b0, b1, b2, a1, a2, out - b0 * level, b2 * level - a2 * out};
      for (size_t f = 0; f < kSectionFields; ++f) {
        coefficients_[(s * kSectionFields + f) * band_pitch_ + lane] = fields[f];
      }
      level = out;
    }
  }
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
                              double* y, Strides y_strides, size_t interleave) {
  const Kernels& table = kernels();
  const size_t first = group * table.lanes;
  size_t band = first % bands_, channel = first / bands_;
  CascadeRows job = {&coefficients_[band],
                     band_pitch_,
                     &state_[first],
                     row_pitch_,
                     sections_,
                     times,
                     {},
                     {},
                     interleave};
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

void FilterBank::process_interleaved(const double* x, std::ptrdiff_t stride, size_t times,
                                     double* y, size_t pitch) {
  if (sections_ > kSectionsPerPass) {
    throw std::invalid_argument("covariances take filters of at most 5 sections");
  }
  const size_t groups = divide_up(channels_, kernels().lanes);
  for (size_t group = 0; group < groups; ++group) {
    filter_group(group, x, {0, stride}, times, y, {0, 1}, pitch);
  }
}

void FilterBank::process(const double* x, Strides x_strides, size_t times, double* y,
                         Strides y_strides) {
  const size_t groups = divide_up(bands_ * channels_, kernels().lanes);
  for_each_row_group(groups, times, 1.3 * static_cast<double>(sections_), state_, saved_state_,
                     [&](size_t group, size_t start, size_t length) {
                       filter_group(group, x + start, x_strides, length, y + start, y_strides, 0);
                     });
}

}  // namespace bcimi
