// Burg's method and its spectrum, a window to a lane. The recursion is serial in the order, and a
// window is too short to fill vectors well, so windows run side by side with no horizontal sums.
// One pass an order updates the errors and gathers the next reflection's sums.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

// Transposes the windows into `forward` and `backward`, at about unit size. Returns that size.
Vec prepare(const BurgWindows& job, Vec* forward, Vec* backward) {
  const size_t n = job.length;
  for (size_t t = 0; t < n; t += kLanes) {
    Vec tile[kLanes];
    BCIMI_UNROLL
    for (size_t i = 0; i < kLanes; ++i)
      tile[i] = load_some(job.input[i] + t, smaller(kLanes, n - t), 0);
    transpose(tile);
    BCIMI_UNROLL
    for (size_t i = 0; i < kLanes; ++i) forward[t + i] = tile[i];
  }
  // Counting from the first sample makes a constant window exactly zero.
  const Vec origin = job.demean ? forward[0] : Vec(0.0);
  Vec sum(0.0), size(1e-300);
  for (size_t t = 0; t < n; ++t) {
    const Vec x = forward[t] - origin;
    sum += x;
    size = xsimd::max(size, xsimd::abs(x));
  }
  const Vec mean = job.demean ? sum / static_cast<double>(n) : Vec(0.0), gain = 1.0 / size;
  for (size_t t = 0; t < n; ++t) forward[t] = backward[t] = (forward[t] - origin - mean) * gain;
  return size;
}

// Fills a[0, order), and returns the residual power.
Vec fit(const BurgWindows& job, Vec* a) {
  Vec *f = reinterpret_cast<Vec*>(job.scratch), *b = f + job.length + kLanes;
  const Vec size = prepare(job, f, b);
  // Stage m pairs f[m + 1 + t] with b[t], so nothing has to shift.
  size_t pairs = job.length - 1;
  Vec cross(0.0), power(0.0);
  for (size_t t = 0; t < pairs; ++t) {
    cross = xsimd::fma(f[t + 1], b[t], cross);
    power = xsimd::fma(b[t], b[t], power);
  }
  Vec residual = xsimd::fma(f[pairs], f[pairs], power);
  Vec total = residual + xsimd::fnma(f[0], f[0], power);
  residual /= static_cast<double>(job.length);
  for (size_t m = 0;; --pairs) {
    ++f;
    const Vec k = xsimd::select(total == Vec(0.0), Vec(0.0), (cross + cross) / total);
    const Vec kept = xsimd::fnma(k, k, Vec(1.0));
    residual *= xsimd::select(kept < Vec(0.0), Vec(0.0), kept);
    for (size_t i = 0; 2 * i < m; ++i) {
      const Vec early = a[i], late = a[m - 1 - i];
      a[i] = xsimd::fnma(k, late, early);
      a[m - 1 - i] = xsimd::fnma(k, early, late);
    }
    a[m] = k;
    if (++m == job.order) return residual * size * size;

    Vec crosses[2] = {0.0, 0.0}, ahead[2] = {0.0, 0.0}, behind[2] = {0.0, 0.0};
    Vec previous = xsimd::fnma(k, f[0], b[0]);
    const auto advance = [&](size_t t, size_t chain) {
      const Vec forward = xsimd::fnma(k, b[t], f[t]), backward = xsimd::fnma(k, f[t], b[t]);
      f[t] = forward;
      b[t - 1] = previous;
      crosses[chain] = xsimd::fma(forward, previous, crosses[chain]);
      ahead[chain] = xsimd::fma(forward, forward, ahead[chain]);
      behind[chain] = xsimd::fma(previous, previous, behind[chain]);
      previous = backward;
    };
    size_t t = 1;
    for (; t + 1 < pairs; t += 2) advance(t, 0), advance(t + 1, 1);
    if (t < pairs) advance(t, 0);
    cross = crosses[0] + crosses[1];
    total = (ahead[0] + ahead[1]) + (behind[0] + behind[1]);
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
