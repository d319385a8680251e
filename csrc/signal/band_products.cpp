#include "signal/band_products.hpp"

#include "runtime/state.hpp"
#include "runtime/threads.hpp"

namespace bcimi {

BandProducts::BandProducts(const double* sos, size_t sections, size_t channels, size_t window,
                           size_t step)
    : bank_(sos, 1, sections, channels),
      clock_(window, step),
      // An odd number of cache lines, so that a column's samples spread over the whole cache.
      pitch_((divide_up(channels, kMaxLanes) | 1) * kMaxLanes),
      segments_(window % step ? 2 * clock_.most_open() - 1 : clock_.most_open()),
      ring_(segments_ * block_size()),
      filtered_(kStretch * pitch_) {
  std::fill_n(ring_.data(), segments_ * block_size(), 0.0);
  std::fill_n(filtered_.data(), kStretch * pitch_, 0.0);
}

bool BandProducts::absorb(const double* x, std::ptrdiff_t stride, size_t length) {
  const bool fresh = clock_.at_edge();
  if (fresh) current_ = (current_ + 1) % segments_;
  bank_.process_interleaved(x, stride, length, filtered_.data(), pitch_);
  kernels().gram->add_products(filtered_.data(), length, bank_.channels(), pitch_, fresh,
                               &ring_[current_ * block_size()]);
  return clock_.advance(length);
}

double BandProducts::window_trace() const {
  double trace = 0;
  for (size_t s = 0; s < segments_; ++s) {
    for (size_t i = 0; i < bank_.channels(); ++i) trace += ring_[s * block_size() + i * pitch_ + i];
  }
  return trace;
}

void BandProducts::add_window(double weight, double* block) const {
  kernels().gram->add_blocks(ring_.data(), segments_, bank_.channels(), pitch_, weight, block);
}

void BandProducts::unpack(const double* block, double* matrix) const {
  const size_t n = bank_.channels();
  for (size_t i = 0; i < n; ++i) {
    for (size_t j = 0; j <= i; ++j) matrix[i * n + j] = matrix[j * n + i] = block[i * pitch_ + j];
  }
}

std::vector<double> BandProducts::save() const {
  const std::vector<double> counts = {static_cast<double>(clock_.position()),
                                      static_cast<double>(current_)};
  return join({counts, bank_.save(), {ring_.data(), ring_.data() + segments_ * block_size()}});
}

void BandProducts::restore(const std::vector<double>& state) {
  std::vector<double> counts(2), filters = bank_.save(), ring(segments_ * block_size());
  split(state, {&counts, &filters, &ring});
  bank_.restore(filters);
  std::copy(ring.begin(), ring.end(), ring_.data());
  clock_.reset();
  clock_.advance(static_cast<size_t>(counts[0]));
  current_ = static_cast<size_t>(counts[1]) % segments_;
}

}  // namespace bcimi
