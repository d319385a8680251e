// Covariances of band-passed EEG, without storing the bands.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace bcimi {

// Filters x, (channels, times) with rows `stride` apart, by sos, (bands, at most 5 sections, 6).
// Writes sums, (bands, n_classes, channels, channels): the sum of each class's window covariances,
// each divided by its trace (Ramoser et al. 2000). `classes` has an entry for every window; a
// negative one leaves that window out.
void class_products(const double* sos, std::size_t bands, std::size_t sections, const double* x,
                    std::ptrdiff_t stride, std::size_t channels, std::size_t times,
                    std::size_t window, std::size_t step, const std::int64_t* classes,
                    std::size_t n_classes, double* sums);

// Some channels, and their whiteners, (bands, size, size).
struct TangentView {
  const std::int64_t* channels;
  std::size_t size;
  const double* whiteners;
};

// Filters as above. Window k, unless rows[k] is negative, writes that row of `vectors`, which holds
// each view's tangent vectors in each band. Those are computed in the precision of that array.
template <class Real>
void window_tangents(const double* sos, std::size_t bands, std::size_t sections, const double* x,
                     std::ptrdiff_t stride, std::size_t channels, std::size_t times,
                     std::size_t window, std::size_t step, const std::int64_t* rows,
                     const std::vector<TangentView>& views, double shrinkage, double power_weight,
                     Real* vectors);

}  // namespace bcimi
