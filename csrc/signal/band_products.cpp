#include "signal/band_products.hpp"

#include <limits>
#include <stdexcept>

#include "runtime/state.hpp"
#include "signal/cascade.hpp"

namespace bcimi {

Slab::Slab(size_t channels, size_t most_times)
    : channels_(channels),
      most_times_(most_times),
      samples_(most_times * round_up(channels, kMaxLanes)) {}

void Slab::fill(const double* x, std::ptrdiff_t stride, size_t times) {
  const Kernels& table = kernels();
  times_ = times;
  finite_ = true;
  for (size_t first = 0; first < channels_; first += table.lanes) {
    const double* rows[kMaxLanes];
    for (size_t lane = 0; lane < table.lanes; ++lane) {
      rows[lane] = x + static_cast<std::ptrdiff_t>(std::min(first + lane, channels_ - 1)) * stride;
    }
    finite_ &= table.cascades->interleave(rows, times, at(first, 0));
  }
}

BandProducts::BandProducts(const double* sos, size_t sections, size_t channels, size_t window,
                           size_t step)
    : clock_(window, step),
      channels_(channels),
      sections_(sections),
      pitch_(odd_pitch(channels)),
      coefficients_(cascade_coefficients(sos, 1, sections, kMaxLanes, Initial::steady)),
      state_(2 * sections * pitch_, std::numeric_limits<double>::quiet_NaN()),
      segments_(segments(clock_)),
      ring_(segments_ * block_size(), 0),
      filtered_(kStretch * pitch_, 0) {
  if (!channels || sections > kSectionsPerPass) {
    throw std::invalid_argument("covariances take a channel, and filters of at most 5 sections");
  }
}

bool BandProducts::absorb(const Slab& slab, size_t start, size_t length, bool needed) {
  const Kernels& table = kernels();
  const bool fresh = clock_.at_edge();
  if (fresh) current_ = (current_ + 1) % segments_;
  const Cascades cascades = {
      coefficients_.data(), kMaxLanes, state_.data(), pitch_, sections_, length};
  table.cascades->filter_strips(
      {cascades, channels_, slab.at(0, start), slab.strip(), slab.finite(), filtered_.data()});
  if (needed) {
    table.gram->add_products(filtered_.data(), length, channels_, pitch_, fresh,
                             &ring_[current_ * block_size()]);
  }
  return clock_.advance(length);
}

double BandProducts::window_trace() const {
  double trace = 0;
  for (size_t s = 0; s < segments_; ++s) {
    for (size_t i = 0; i < channels_; ++i) trace += ring_[s * block_size() + i * pitch_ + i];
  }
  return trace;
}

void BandProducts::add_window(double weight, double* block) const {
  kernels().gram->add_blocks(ring_.data(), segments_, channels_, pitch_, weight, block);
}

void BandProducts::unpack(const double* block, double* matrix) const {
  kernels().gram->unpack(block, 1, channels_, pitch_, 1, matrix);
}

void BandProducts::write_window(double* matrix) const {
  const double weight = 1 / static_cast<double>(clock_.window());
  kernels().gram->unpack(ring_.data(), segments_, channels_, pitch_, weight, matrix);
}

void BandProducts::reset() {
  clock_.reset();
  current_ = 0;
  std::fill(state_.begin(), state_.end(), std::numeric_limits<double>::quiet_NaN());
}

std::vector<double> BandProducts::save() const {
  const std::vector<double> counts = {static_cast<double>(clock_.position()),
                                      static_cast<double>(current_)};
  return join({counts, state_, ring_.copy()});
}

void BandProducts::restore(const std::vector<double>& state) {
  std::vector<double> counts(2), ring = ring_.copy();
  split(state, {&counts, &state_, &ring});
  std::copy(ring.begin(), ring.end(), ring_.data());
  clock_.reset();
  clock_.advance(static_cast<size_t>(counts[0]));
  current_ = static_cast<size_t>(counts[1]) % segments_;
}

}  // namespace bcimi
