// Single passes over an array. Each reduction keeps two accumulators, to hide its latency, and the
// sum of logarithms takes one logarithm of sixteen multiplied values.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

// Calls visit(accumulator, offset, count) for each vector of n values; only the last is partial.
template <class Visit>
BCIMI_INLINE void for_each_vector(size_t n, Visit visit) {
  size_t i = 0;
  for (; i + 2 * kLanes <= n; i += 2 * kLanes) {
    visit(0, i, kLanes);
    visit(1, i + kLanes, kLanes);
  }
  for (; i < n; i += kLanes) visit(0, i, smaller(kLanes, n - i));
}

void copy(const double* x, size_t n, double* y) {
  for_each_vector(n, [=](size_t, size_t i, size_t count) {
    prefetch(x + i, n + kLanes);
    store_some(y + i, count, load_some(x + i, count, 0));
  });
}

Extent extent(const double* x, size_t n) {
  Vec low[2] = {x[0], x[0]}, high[2] = {x[0], x[0]};
  for_each_vector(n, [&](size_t k, size_t i, size_t count) {
    const Vec v = load_some(x + i, count, x[0]);
    low[k] = xsimd::min(low[k], v);
    high[k] = xsimd::max(high[k], v);
  });
  return {xsimd::reduce_min(xsimd::min(low[0], low[1])),
          xsimd::reduce_max(xsimd::max(high[0], high[1]))};
}

PowerSums power_sums(const double* z, size_t n, Affine map) {
  Vec first[2] = {0.0, 0.0}, second[2] = {0.0, 0.0};
  for_each_vector(n, [&](size_t k, size_t i, size_t count) {
    Vec u = to_bandwidths(load_some(z + i, count, 0), map);
    if (count < kLanes) u = xsimd::select(first_lanes(count), u, Vec(0.0));
    first[k] += u;
    second[k] = xsimd::fma(u, u, second[k]);
  });
  return {xsimd::reduce_add(first[0] + first[1]), xsimd::reduce_add(second[0] + second[1])};
}

double dot(const double* weights, const double* z, size_t n, Affine map) {
  Vec sum[2] = {0.0, 0.0};
  for_each_vector(n, [&](size_t k, size_t i, size_t count) {
    const Vec u = to_bandwidths(load_some(z + i, count, z[0]), map);
    sum[k] = xsimd::fma(load_some(weights + i, count, 0), u, sum[k]);
  });
  return xsimd::reduce_add(sum[0] + sum[1]);
}

void combine(double* y, const double* z, size_t n, Affine map, double y_gain, double u_gain,
             double offset) {
  const auto mix = [=](Vec own, Vec x) {
    const Vec rest = xsimd::fma(to_bandwidths(x, map), Vec(u_gain), Vec(offset));
    return xsimd::fma(own, Vec(y_gain), rest);
  };
  size_t i = 0;
  for (; i + kLanes <= n; i += kLanes) store(y + i, mix(load(y + i), load(z + i)));
  if (i < n) store_some(y + i, n - i, mix(load_some(y + i, n - i, 0), load_some(z + i, n - i, 0)));
}

double invert_and_sum_logs(double* x, size_t n) {
  constexpr size_t kGroup = 16 * kLanes;
  Vec sum(0.0);
  size_t i = 0;
  for (; i + kGroup <= n; i += kGroup) {
    // Four inverses cost one division: 1 / a = b c d / (a b c d).
    Vec product(1.0);
    for (double* p = x + i; p < x + i + kGroup; p += 4 * kLanes) {
      const Vec a = load(p), b = load(p + kLanes);
      const Vec c = load(p + 2 * kLanes), d = load(p + 3 * kLanes);
      const Vec ab = a * b, cd = c * d, all = ab * cd, inverse = 1.0 / all;
      const Vec inverse_ab = inverse * cd, inverse_cd = inverse * ab;
      store(p, inverse_ab * b);
      store(p + kLanes, inverse_ab * a);
      store(p + 2 * kLanes, inverse_cd * d);
      store(p + 3 * kLanes, inverse_cd * c);
      product *= all;
    }
    sum += xsimd::log(product);
  }
  Vec product(1.0);
  for (; i < n; i += kLanes) {
    const size_t count = smaller(kLanes, n - i);
    const Vec v = load_some(x + i, count, 1);
    store_some(x + i, count, 1.0 / v);
    product *= v;
  }
  return xsimd::reduce_add(sum + xsimd::log(product));
}

void logs(const double* x, size_t n, double floor, double* y) {
  for_each_vector(n, [=](size_t, size_t i, size_t count) {
    const Vec v = load_some(x + i, count, 1);
    const Vec floored = xsimd::select(v < Vec(floor), Vec(floor), v);
    const Vec result = xsimd::log(xsimd::select(floored < Vec(0x1p-1022), Vec(0.0), floored));
    store_some(y + i, count, result + (result - result) + (v - v));  // infinity less itself is NaN
  });
}

void gaussians(double* products, size_t n, const double* halves, double half) {
  const FlushDenormals flush;
  for_each_vector(n, [=](size_t, size_t i, size_t count) {
    const Vec exponent = load_some(products + i, count, 0) - half - load_some(halves + i, count, 0);
    store_some(products + i, count, xsimd::exp(xsimd::min(exponent, Vec(0.0))));
  });
}

void flushed(void (*run)(const void*), const void* context) {
  const FlushDenormals flush;
  run(context);
}

}  // namespace

extern const ArrayKernels arrays = {copy, extent,    power_sums, dot, combine, invert_and_sum_logs,
                                    logs, gaussians, flushed};

}  // namespace bcimi::BCIMI_ISA
