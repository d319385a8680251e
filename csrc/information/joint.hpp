// Gaussian kernel sums over all pairs, in several dimensions (reference/mixtures.py).
#pragma once

#include <cstddef>

namespace bcimi {

// As log_density_by_pairs, for u and pull of (n, dimensions).
double joint_log_density(const double* u, std::size_t n, std::size_t dimensions, double* pull);

// Turns the inner products of two sets of points, (rows, columns), into exp(-|u - v|^2 / 2), given
// half of each point's square.
void gaussians(double* products, const double* row_halves, std::size_t rows,
               const double* column_halves, std::size_t columns);

}  // namespace bcimi
