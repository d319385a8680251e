// Covariances of band-passed EEG, without storing the bands.
#pragma once

#include <cstddef>
#include <cstdint>

namespace bcimi {

// Filters x, (channels, times) with rows `stride` apart, by sos, (bands, at most 5 sections, 6).
// Writes sums, (bands, n_classes, channels, channels): the sum of each class's window covariances,
// each divided by its trace (Ramoser et al. 2000). `classes` has an entry for every window; a
// negative one leaves that window out.
void class_products(const double* sos, std::size_t bands, std::size_t sections, const double* x,
                    std::ptrdiff_t stride, std::size_t channels, std::size_t times,
                    std::size_t window, std::size_t step, const std::int64_t* classes,
                    std::size_t n_classes, double* sums);

}  // namespace bcimi
