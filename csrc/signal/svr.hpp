// Support-vector regression on a given kernel matrix (reference/svr.py).
#pragma once

#include <cstddef>

namespace bcimi {

struct SvrSettings {
  double bound, epsilon, tolerance;
};

// y and duals are (outputs, n). The kernel's n rows are `pitch` long: n rounded up to 8.
void solve_svr(const double* kernel, std::size_t n, std::size_t pitch, const double* y,
               std::size_t outputs, const SvrSettings&, double* duals, double* intercepts);

}  // namespace bcimi
