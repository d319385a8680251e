// Burg's method and its spectrum, a window to a lane. The recursion is serial in the order, and a
// window is too short to fill vectors well, so windows run side by side with no horizontal sums.
// One pass an order updates the errors and gathers the next reflection's numerator. Its denominator
// follows from the last one, and is summed afresh before cancellation can show.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

// Below this share of its last summed value, a denominator has lost too many digits to be updated.
constexpr double kResum = 1.0 / 64;

// Each window's forward and backward errors. Stage m pairs forward[m + 1 + t] with backward[t], so
// nothing has to shift.
struct Errors {
  Vec forward, backward;
};

// Transposes the windows into the forward errors, counted from the first sample so that a constant
// window is exactly zero. Returns their size and sum.
BCIMI_INLINE void transpose_windows(const BurgWindows& job, Errors* errors, Vec& size, Vec& sum) {
  Vec origin(0.0);
  const auto take = [&](size_t t, size_t count) {
    Vec tile[kLanes];
    BCIMI_UNROLL
    for (size_t i = 0; i < kLanes; ++i) tile[i] = load_some(job.input[i] + t, count, 0);
    transpose(tile);
    if (!t && job.demean) origin = tile[0];
    Vec sums[2] = {0.0, 0.0}, sizes[2] = {0.0, 0.0};
    BCIMI_UNROLL
    for (size_t i = 0; i < kLanes; ++i) {
      if (i == count) break;
      const Vec x = errors[t + i].forward = tile[i] - origin;
      sums[i % 2] += x;
      sizes[i % 2] = xsimd::max(sizes[i % 2], xsimd::abs(x));
    }
    sum += sums[0] + sums[1];
    size = xsimd::max(size, xsimd::max(sizes[0], sizes[1]));
  };
  size_t t = 0;
  for (; t + kLanes <= job.length; t += kLanes) take(t, kLanes);
  if (t < job.length) take(t, job.length - t);
}

Vec sum_squares(const Errors* ahead, const Errors* behind, size_t pairs) {
  Vec forward(0.0), backward(0.0);
  for (size_t t = 0; t < pairs; ++t) {
    forward = xsimd::fma(ahead[t].forward, ahead[t].forward, forward);
    backward = xsimd::fma(behind[t].backward, behind[t].backward, backward);
  }
  return forward + backward;
}

// Applies the reflection k to the pairs. Returns the next stage's sum of products, and takes from
// `total` the squares of the two errors that it leaves out.
BCIMI_INLINE Vec reflect(Vec k, Errors* ahead, Errors* behind, size_t pairs, Vec& total) {
  Vec crosses[4] = {0.0, 0.0, 0.0, 0.0};
  const Vec first = xsimd::fnma(k, behind[0].backward, ahead[0].forward);
  Vec previous = xsimd::fnma(k, ahead[0].forward, behind[0].backward);
  const auto advance = [&](size_t t, size_t chain) {
    const Vec f = ahead[t].forward, b = behind[t].backward, forward = xsimd::fnma(k, b, f);
    ahead[t].forward = forward;
    behind[t - 1].backward = previous;
    crosses[chain] = xsimd::fma(forward, previous, crosses[chain]);
    previous = xsimd::fnma(k, f, b);
  };
  size_t t = 1;
  for (; t + 4 <= pairs; t += 4)
    advance(t, 0), advance(t + 1, 1), advance(t + 2, 2), advance(t + 3, 3);
  for (; t < pairs; ++t) advance(t, 0);
  total = xsimd::fnma(previous, previous, xsimd::fnma(first, first, total));
  return (crosses[0] + crosses[1]) + (crosses[2] + crosses[3]);
}

// Fills a[0, order), and returns the residual power.
Vec fit(const BurgWindows& job, Vec* a) {
  const size_t n = job.length, order = job.order;
  Errors* const errors = reinterpret_cast<Errors*>(job.scratch);
  Vec size(1e-300), sum(0.0);
  transpose_windows(job, errors, size, sum);
  const Vec gain = 1.0 / size, level = job.demean ? sum * gain / static_cast<double>(n) : Vec(0.0);
  Vec cross(0.0), power(0.0), last(0.0);
  for (size_t t = 0; t < n; ++t) {
    const Vec x = xsimd::fms(errors[t].forward, gain, level);
    errors[t].forward = errors[t].backward = x;
    cross = xsimd::fma(x, last, cross);
    power = xsimd::fma(x, x, power);
    last = x;
  }
  const Vec first = errors[0].forward;
  Vec residual = power / static_cast<double>(n);
  Vec total = xsimd::fnma(last, last, power) + xsimd::fnma(first, first, power),
      floor = total * kResum;
  for (size_t m = 0;;) {
    const Vec k = xsimd::select(total == Vec(0.0), Vec(0.0), (cross + cross) / total);
    const Vec unexplained = xsimd::fnma(k, k, Vec(1.0));
    const Vec kept = xsimd::select(unexplained < Vec(0.0), Vec(0.0), unexplained);
    residual *= kept;
    for (size_t i = 0; 2 * i < m; ++i) {
      const Vec early = a[i], late = a[m - 1 - i];
      a[i] = xsimd::fnma(k, late, early);
      a[m - 1 - i] = xsimd::fnma(k, early, late);
    }
    a[m] = k;
    // The next windows usually follow these in memory.
    for (size_t i = m * kMaxLanes; i < n * kLanes; i += order * kMaxLanes)
      prefetch(job.input[kLanes - 1], n + i);
    if (++m == order) return residual * size * size;

    total *= kept;
    cross = reflect(k, errors + m, errors, n - m, total);
    if (const Mask stale = total < floor; xsimd::any(stale)) {
      total = xsimd::select(stale, sum_squares(errors + m + 1, errors, n - m - 1), total);
      floor = xsimd::select(stale, total * kResum, floor);
    }
  }
}

void coefficients(const BurgWindows& job, double* a, double* residuals) {
  const FlushDenormals flush;
  Vec fitted[kMaxBurgOrder + kLanes];
  store_some(residuals, job.count, fit(job, fitted));
  double* rows[kLanes] = {};
  for (size_t i = 0; i < job.count; ++i) rows[i] = a + i * job.order;
  for (size_t i = 0; i < kLanes; ++i) fitted[job.order + i] = 0.0;
  scatter(fitted, job.order, rows, job.count, 0);
}

void spectrum(const BurgWindows& job, const BurgBins& bins, double* power) {
  const FlushDenormals flush;
  constexpr size_t kAtOnce = 4;
  Vec a[kMaxBurgOrder];
  const Vec residual = fit(job, a) * (2.0 / static_cast<double>(bins.points));
  Vec* inverse = reinterpret_cast<Vec*>(job.scratch);  // 1 / |A(f)|^2
  for (size_t f = 0; f < bins.frequencies; f += kAtOnce) {
    Vec real[kAtOnce], imaginary[kAtOnce];
    for (size_t j = 0; j < kAtOnce; ++j) real[j] = 1.0, imaginary[j] = 0.0;
    const double* phasors = bins.phasors + 2 * f * job.order;
    for (size_t i = 0; i < job.order; ++i) {
      BCIMI_UNROLL
      for (size_t j = 0; j < kAtOnce; ++j) {
        real[j] = xsimd::fnma(a[i], Vec(phasors[2 * (j * job.order + i)]), real[j]);
        imaginary[j] = xsimd::fma(a[i], Vec(phasors[2 * (j * job.order + i) + 1]), imaginary[j]);
      }
    }
    for (size_t j = 0; j < kAtOnce; ++j) {
      inverse[f + j] =
          1.0 / xsimd::fma(real[j], real[j], xsimd::fma(imaginary[j], imaginary[j], Vec(1e-300)));
    }
  }
  Vec* sums = inverse + bins.frequencies + kAtOnce;
  for (size_t bin = 0; bin < bins.count; ++bin) {
    Vec sum(0.0);
    for (size_t p = 0; p < bins.points; ++p) sum += inverse[bins.index[bin * bins.points + p]];
    sums[bin] = sum * residual;
  }
  double* rows[kLanes] = {};
  for (size_t i = 0; i < job.count; ++i) rows[i] = power + i * bins.count;
  scatter(sums, bins.count, rows, job.count, 0);
}

}  // namespace

extern const BurgKernels burg = {coefficients, spectrum};

}  // namespace bcimi::BCIMI_ISA
