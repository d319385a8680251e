// Autoregressive models by Burg's method: x[t] ~ the sum of a[k] x[t - 1 - k].
//
// A constant window gives zeros, and one with a value that is not finite gives NaN. Bad sizes throw
// std::invalid_argument.
#pragma once

#include <cstddef>

namespace bcimi {

// Window w of row r starts at x[r * stride + w * step].
struct WindowView {
  const double* x;
  std::size_t rows;
  std::ptrdiff_t stride;
  std::size_t windows, step, length;
};

// Writes a, (rows, windows, order), and the residual power, (rows, windows). The order is at
// most 64.
void burg(WindowView view, std::size_t order, bool demean, double* a, double* residuals);

// Bin k spans centers[k] - width / 2 to centers[k] + width / 2, in cycles a sample.
struct Bins {
  const double* centers;
  std::size_t count;
  double width;
  std::size_t points;
};

// Writes (rows, windows, bins): the mean of 2 residual / |A(f)|^2 at each bin's `points` midpoints.
void burg_spectrum(WindowView view, std::size_t order, bool demean, Bins bins, double* power);

}  // namespace bcimi
