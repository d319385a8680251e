#include "signal/covariance.hpp"

#include <algorithm>
#include <limits>
#include <stdexcept>
#include <vector>

#include "runtime/state.hpp"

namespace bcimi {
namespace {

std::vector<BandProducts> make_bands(const double* sos, size_t bands, size_t sections,
                                     size_t channels, size_t window, size_t step) {
  if (!bands) throw std::invalid_argument("covariances need at least one band");
  std::vector<BandProducts> made;
  for (size_t band = 0; band < bands; ++band) {
    made.emplace_back(sos + band * sections * 6, sections, channels, window, step);
  }
  return made;
}

}  // namespace

void class_products(const double* sos, size_t bands, size_t sections, const double* x,
                    std::ptrdiff_t stride, size_t channels, size_t times, size_t window,
                    size_t step, const std::int64_t* classes, size_t n_classes, double* sums) {
  const std::uint64_t windows = WindowClock(window, step).closed(times);
  if (std::any_of(classes, classes + windows,
                  [&](std::int64_t c) { return c >= static_cast<std::int64_t>(n_classes); })) {
    throw std::invalid_argument("a window's class is not below n_classes");
  }
  std::vector<BandProducts> products = make_bands(sos, bands, sections, channels, window, step);
  const size_t size = products[0].block_size();
  const Buffer<double> blocks(bands * n_classes * size, 0);
  const auto wanted = [&](std::uint64_t k) { return k < windows && classes[k] >= 0; };
  process_bands(products, x, stride, channels, times, wanted, [&](size_t band, std::uint64_t k) {
    const double trace = products[band].window_trace();
    if (trace < std::numeric_limits<double>::min()) return;
    products[band].add_window(1 / trace,
                              &blocks[(band * n_classes + static_cast<size_t>(classes[k])) * size]);
  });
  for (size_t k = 0; k < bands * n_classes; ++k)
    products[0].unpack(&blocks[k * size], sums + k * channels * channels);
}

WindowCovariance::WindowCovariance(const double* sos, size_t bands, size_t sections,
                                   size_t channels, size_t window, size_t step)
    : channels_(channels),
      bands_(make_bands(sos, bands, sections, channels, window, step)),
      blocks_(bands * bands_[0].block_size()) {}

size_t WindowCovariance::completes(size_t times) const {
  return bands_[0].clock().closed(times) - bands_[0].clock().closed();
}

void WindowCovariance::process(const double* x, std::ptrdiff_t stride, size_t times,
                               double* covariances) {
  const size_t size = bands_[0].block_size(), matrix = channels_ * channels_;
  const std::uint64_t first = bands_[0].clock().closed();
  const double weight = 1 / static_cast<double>(bands_[0].clock().window());
  const auto every = [](std::uint64_t) { return true; };
  process_bands(bands_, x, stride, channels_, times, every, [&](size_t band, std::uint64_t k) {
    double* block = &blocks_[band * size];
    std::fill_n(block, size, 0.0);
    bands_[band].add_window(weight, block);
    bands_[band].unpack(block, covariances + ((k - first) * bands_.size() + band) * matrix);
  });
}

std::vector<double> WindowCovariance::save() const {
  std::vector<double> state;
  for (const BandProducts& band : bands_) state = join({state, band.save()});
  return state;
}

void WindowCovariance::restore(const std::vector<double>& state) {
  const size_t size = state.size() / bands_.size();
  for (size_t b = 0; b < bands_.size(); ++b) {
    bands_[b].restore({state.data() + b * size, state.data() + (b + 1) * size});
  }
}

}  // namespace bcimi
