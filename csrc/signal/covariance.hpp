// Covariances of band-passed EEG, without storing the bands.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "signal/band_products.hpp"

namespace bcimi {

// Filters x, (channels, times) with rows `stride` apart, by sos, (bands, at most 5 sections, 6).
// Writes sums, (bands, n_classes, channels, channels): the sum of each class's window covariances,
// each divided by its trace (Ramoser et al. 2000). `classes` has an entry for every window; a
// negative one leaves that window out.
void class_products(const double* sos, std::size_t bands, std::size_t sections, const double* x,
                    std::ptrdiff_t stride, std::size_t channels, std::size_t times,
                    std::size_t window, std::size_t step, const std::int64_t* classes,
                    std::size_t n_classes, double* sums);

// Each window's covariance in each band, for a stream.
class WindowCovariance {
 public:
  WindowCovariance(const double* sos, std::size_t bands, std::size_t sections, std::size_t channels,
                   std::size_t window, std::size_t step);

  // How many windows the next `times` samples will complete.
  std::size_t completes(std::size_t times) const;

  // Takes (channels, times), rows `stride` apart. Writes (windows, bands, channels, channels): the
  // mean of y y', or NaN where a sample was not finite. After an interruption, start a new one.
  void process(const double* x, std::ptrdiff_t stride, std::size_t times, double* covariances);

  // As in FilterBank.
  std::vector<double> save() const;
  void restore(const std::vector<double>& state);

 private:
  std::size_t channels_;
  std::vector<BandProducts> bands_;
  Buffer<double> blocks_;
};

}  // namespace bcimi
