#pragma once

#include "kernels/table.hpp"

namespace bcimi {

// With K[i][j] = exp(-(u[i] - u[j])^2 / 2) and S[i] the sum of row i, returns the sum of log S.
// Unless it is null, pull[i] = the sum over j of K[i][j] (u[i] - u[j]) (1 / S[i] + 1 / S[j]),
// which is minus the derivative of that result by u[i].
double log_density_by_pairs(const double* z, size_t n, Affine map, double* pull);

}  // namespace bcimi
