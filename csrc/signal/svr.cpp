#include "signal/svr.hpp"

#include <algorithm>
#include <limits>
#include <stdexcept>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"
#include "runtime/threads.hpp"

namespace bcimi {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr size_t kMostSteps = 10'000'000;

double solve(const double* kernel, size_t n, size_t pitch, const double* y, const SvrSettings& s,
             double* duals) {
  const Buffer<double> errors(pitch, 0), up(pitch, kInfinity), down(pitch, -kInfinity),
      diagonal(pitch, 0);
  const auto set = [&](size_t k, double dual) {
    duals[k] = dual;
    up[k] = dual >= s.bound ? kInfinity : dual >= 0 ? s.epsilon : -s.epsilon;
    down[k] = dual <= -s.bound ? -kInfinity : dual > 0 ? s.epsilon : -s.epsilon;
  };
  for (size_t k = 0; k < n; ++k) set(k, 0), errors[k] = -y[k], diagonal[k] = kernel[k * pitch + k];
  const SvrState state = {pitch, errors.data(), up.data(), down.data(), diagonal.data()};
  const SvrKernels& passes = *kernels().svr;
  double highest;
  Extreme least = passes.move(state, kernel, kernel, 0, &highest);
  for (size_t steps = 1; highest + least.value >= s.tolerance; ++steps) {
    if (steps == kMostSteps) throw std::invalid_argument("an SVR did not converge; lower its C");
    if (steps % 1024 == 0) poll_interrupt();
    const size_t i = least.place, j = passes.partner(state, kernel + i * pitch, i, -least.value);
    if (i >= n || j >= n) throw std::invalid_argument("an SVR's kernel and targets must be finite");
    const double curvature = diagonal[i] + diagonal[j] - 2 * kernel[i * pitch + j];
    const double top = duals[i] < 0 ? 0 : s.bound, bottom = duals[j] > 0 ? 0 : -s.bound;
    const double step =
        std::min({(errors[j] + down[j] + least.value) / std::max(curvature, kLeastCurvature),
                  top - duals[i], duals[j] - bottom});
    set(i, step == top - duals[i] ? top : duals[i] + step);
    set(j, step == duals[j] - bottom ? bottom : duals[j] - step);
    least = passes.move(state, kernel + i * pitch, kernel + j * pitch, step, &highest);
  }
  double sum = 0, free = 0;
  for (size_t k = 0; k < n; ++k) {
    if (up[k] == down[k]) sum += errors[k] + up[k], ++free;
  }
  return free > 0 ? -sum / free : (least.value - highest) / 2;
}

}  // namespace

void solve_svr(const double* kernel, size_t n, size_t pitch, const double* y, size_t outputs,
               const SvrSettings& settings, double* duals, double* intercepts) {
  if (pitch != round_up(n, kMaxLanes)) throw std::invalid_argument("the kernel is not padded");
  parallel_for(outputs, static_cast<double>(outputs * n * n), [&](size_t k) {
    intercepts[k] = solve(kernel, n, pitch, y + k * n, settings, duals + k * n);
  });
}

}  // namespace bcimi
