#include "bcimi/covariance.hpp"

#include <algorithm>
#include <limits>
#include <stdexcept>
#include <vector>

#include "bcimi/runtime.hpp"
#include "runtime/state.hpp"
#include "runtime/threads.hpp"
#include "signal/band_products.hpp"

namespace bcimi {
namespace {

constexpr size_t kSlabValues = 1 << 15;

}  // namespace

void class_products(const double* sos, size_t bands, size_t sections, const double* x,
                    std::ptrdiff_t stride, size_t channels, size_t times, size_t window,
                    size_t step, const std::int64_t* classes, size_t n_classes, double* sums) {
  if (std::any_of(classes, classes + WindowClock(window, step).closed(times),
                  [&](std::int64_t c) { return c >= static_cast<std::int64_t>(n_classes); })) {
    throw std::invalid_argument("a window's class is not below n_classes");
  }
  // A task takes several bands through one slab of time, so that it fetches the signal only once.
  const size_t tasks = std::min(bands, static_cast<size_t>(get_num_threads()));
  const size_t slab = round_up(divide_up(kSlabValues, channels), step);
  const double work = static_cast<double>(bands * times * channels * (channels + 32));
  parallel_for(tasks, 0.02 * work, [&](size_t task) {
    std::vector<BandProducts> own;
    for (size_t band = task; band < bands; band += tasks) {
      own.emplace_back(sos + band * sections * 6, sections, channels, window, step);
    }
    const size_t size = own[0].block_size();
    const Buffer<double> blocks(own.size() * n_classes * size);
    std::fill_n(blocks.data(), own.size() * n_classes * size, 0.0);
    for (size_t start = 0; start < times; start += slab) {
      for (size_t b = 0; b < own.size(); ++b) {
        own[b].process(x + start, stride, std::min(slab, times - start), [&](std::uint64_t k) {
          const double trace = classes[k] < 0 ? 0 : own[b].window_trace();
          if (trace < std::numeric_limits<double>::min()) return;
          const auto c = static_cast<size_t>(classes[k]);
          own[b].add_window(1 / trace, &blocks[(b * n_classes + c) * size]);
        });
      }
      poll_interrupt();
    }
    for (size_t b = 0; b < own.size(); ++b) {
      for (size_t c = 0; c < n_classes; ++c) {
        double* matrix = sums + ((task + b * tasks) * n_classes + c) * channels * channels;
        own[b].unpack(&blocks[(b * n_classes + c) * size], matrix);
      }
    }
  });
}

WindowCovariance::WindowCovariance(const double* sos, size_t bands, size_t sections,
                                   size_t channels, size_t window, size_t step)
    : channels_(channels), window_(window) {
  if (!bands) throw std::invalid_argument("covariances need at least one band");
  for (size_t band = 0; band < bands; ++band) {
    bands_.emplace_back(sos + band * sections * 6, sections, channels, window, step);
  }
  blocks_.resize(bands * bands_[0].block_size());
}

WindowCovariance::~WindowCovariance() = default;

size_t WindowCovariance::completes(size_t times) const {
  return bands_[0].clock().closed(times) - bands_[0].clock().closed();
}

void WindowCovariance::process(const double* x, std::ptrdiff_t stride, size_t times,
                               double* covariances) {
  const size_t size = bands_[0].block_size(), matrix = channels_ * channels_;
  const double work = static_cast<double>(bands_.size() * times * channels_ * (channels_ + 32));
  parallel_for(bands_.size(), 0.01 * work, [&](size_t band) {
    double *block = &blocks_[band * size], *out = covariances;
    bands_[band].process(x, stride, times, [&](std::uint64_t) {
      std::fill_n(block, size, 0.0);
      bands_[band].add_window(1 / static_cast<double>(window_), block);
      bands_[band].unpack(block, out + band * matrix);
      out += bands_.size() * matrix;
      poll_interrupt();
    });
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
