// Gaussian kernel sums over all pairs, in several dimensions (reference/mixtures.py).
#pragma once

#include <cstddef>

namespace bcimi {

// As log_density_by_pairs, for u and pull of (n, dimensions).
double joint_log_density(const double* u, std::size_t n, std::size_t dimensions, double* pull);

}  // namespace bcimi
