// Many one-dimensional Gaussian mixtures (reference/mixtures.py).
#pragma once

#include <cstddef>

namespace bcimi {

// A set of mixtures is (problems, 3, components): the weights, the means and the variances. A spare
// component has weight 0.

// Fits each row of (problems, n), which is sorted and standardised, with at most `most` components.
void fit_mixtures(const double* z, std::size_t problems, std::size_t n, std::size_t most,
                  double variance_floor, double* mixtures);

// Writes D(p || q) in nats for each problem, by the trapezoid rule on each of p's components.
void mixture_divergence(const double* p, std::size_t p_components, const double* q,
                        std::size_t q_components, std::size_t problems, std::size_t nodes,
                        double* divergences);

}  // namespace bcimi
