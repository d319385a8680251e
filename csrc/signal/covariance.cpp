#include "signal/covariance.hpp"

#include <algorithm>
#include <limits>
#include <stdexcept>
#include <vector>

#include "signal/band_products.hpp"
#include "signal/tangent.hpp"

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

// Takes (channels, times), rows `stride` apart, through every band. Calls closed(band, k).
template <class Wanted, class Closed>
void process_bands(std::vector<BandProducts>& bands, const double* x, std::ptrdiff_t stride,
                   size_t channels, size_t times, const Wanted& wanted, const Closed& closed) {
  constexpr size_t kSlabValues = 1 << 15, kLongestStep = 1024;
  const size_t length =
      round_up(divide_up(kSlabValues, channels), std::min(bands[0].clock().step(), kLongestStep));
  const double work = BandProducts::nanoseconds(bands.size(), channels, times);
  const size_t tasks = std::min(bands.size(), threads_for(work));
  parallel_for(tasks, work, [&](size_t task) {
    Slab slab(channels, std::min(length, times));
    for (size_t start = 0; start < times; start += length) {
      slab.fill(x + start, stride, std::min(length, times - start));
      for (size_t band = task; band < bands.size(); band += tasks) {
        bands[band].process(slab, wanted, [&](std::uint64_t k) { closed(band, k); });
      }
      poll_interrupt();
    }
  });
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

template <class Real>
void window_tangents(const double* sos, size_t bands, size_t sections, const double* x,
                     std::ptrdiff_t stride, size_t channels, size_t times, size_t window,
                     size_t step, const std::int64_t* rows, const std::vector<TangentView>& views,
                     double shrinkage, double power_weight, Real* vectors) {
  const std::uint64_t windows = WindowClock(window, step).closed(times);
  std::vector<BandProducts> products = make_bands(sos, bands, sections, channels, window, step);
  const auto entries = [](const TangentView& view) { return view.size * (view.size + 1) / 2; };
  std::vector<TangentMapOf<Real>> maps;
  size_t width = 0;
  for (const TangentView& view : views) {
    check_view(view.channels, view.size, channels);
    for (size_t b = 0; b < bands; ++b)
      maps.emplace_back(view.whiteners + b * view.size * view.size, view.size);
    width += bands * entries(view);
  }
  const Buffer<double> covariances(bands * channels * channels);
  const auto wanted = [&](std::uint64_t k) { return k < windows && rows[k] >= 0; };
  process_bands(products, x, stride, channels, times, wanted, [&](size_t band, std::uint64_t k) {
    const auto row = static_cast<size_t>(rows[k]);
    double* const covariance = &covariances[band * channels * channels];
    Real* out = vectors + row * width;
    products[band].write_window(covariance);
    for (size_t v = 0; v < views.size(); out += bands * entries(views[v++])) {
      maps[v * bands + band].apply(covariance, channels, views[v].channels, shrinkage, power_weight,
                                   out + band * entries(views[v]));
    }
  });
  for (auto& map : maps) map.finish();
}

template void window_tangents(const double*, size_t, size_t, const double*, std::ptrdiff_t, size_t,
                              size_t, size_t, size_t, const std::int64_t*,
                              const std::vector<TangentView>&, double, double, double*);
template void window_tangents(const double*, size_t, size_t, const double*, std::ptrdiff_t, size_t,
                              size_t, size_t, size_t, const std::int64_t*,
                              const std::vector<TangentView>&, double, double, float*);

}  // namespace bcimi
