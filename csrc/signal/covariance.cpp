#include "bcimi/covariance.hpp"

#include <algorithm>
#include <limits>
#include <stdexcept>
#include <vector>

#include "bcimi/runtime.hpp"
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

}  // namespace bcimi
