// One-dimensional Gaussian mixtures. A step of expectation-maximisation is one pass, with every
// component's sums in registers.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

BCIMI_INLINE Vec log_joint(const Component& own, Vec x) {
  const Vec offset = x - own.mean;
  return xsimd::fnma(offset * own.sharpness, offset, Vec(own.height));
}

template <size_t Count = kMostComponents>
double expect(const Component* components, size_t count, const double* x, size_t n, double* sums) {
  if constexpr (Count > 2) {
    if (count < Count) return expect<Count - 1>(components, count, x, n, sums);
  }
  const FlushDenormals flush;
  Vec moments[3 * Count], likelihood(0.0);
  for (Vec& moment : moments) moment = 0.0;
  for (size_t i = 0; i < n; i += kLanes) {
    const Mask real = first_lanes(n - i);
    const Vec v = load(x + i);
    Vec shares[Count], density(0.0);
    BCIMI_UNROLL
    for (size_t c = 0; c < Count; ++c) {
      density += shares[c] = xsimd::exp(log_joint(components[c], v)) + 1e-300;
    }
    likelihood += xsimd::select(real, xsimd::log(density), Vec(0.0));
    const Vec inverse = xsimd::select(real, 1.0 / density, Vec(0.0));
    BCIMI_UNROLL
    for (size_t c = 0; c < Count; ++c) {
      const Vec share = shares[c] * inverse;
      moments[3 * c] += share;
      moments[3 * c + 1] = xsimd::fma(share, v, moments[3 * c + 1]);
      moments[3 * c + 2] = xsimd::fma(share * v, v, moments[3 * c + 2]);
    }
  }
  for (size_t k = 0; k < 3 * Count; ++k) sums[k] = xsimd::reduce_add(moments[k]);
  return xsimd::reduce_add(likelihood);
}

double mean_log_density(const Component* components, size_t count, const double* nodes,
                        const double* weights, size_t n, double mean, double spread) {
  const FlushDenormals flush;
  Vec total(0.0);
  for (size_t i = 0; i < n; i += kLanes) {
    const Vec x = xsimd::fma(load(nodes + i), Vec(spread), Vec(mean));
    Vec top = log_joint(components[0], x), sum(1.0);
    for (size_t c = 1; c < count; ++c) {
      const Vec own = log_joint(components[c], x),
                smaller_share = xsimd::exp(-xsimd::abs(own - top));
      sum = xsimd::select(own > top, xsimd::fma(sum, smaller_share, Vec(1.0)), sum + smaller_share);
      top = xsimd::max(top, own);
    }
    total = xsimd::fma(load(weights + i), count > 1 ? top + xsimd::log(sum) : top, total);
  }
  return xsimd::reduce_add(total);
}

}  // namespace

extern const MixtureKernels mixtures = {expect, mean_log_density};

}  // namespace bcimi::BCIMI_ISA
