// One-dimensional Gaussian mixtures. A step of expectation-maximisation is one pass, with several
// exponentials under way at once, and a logarithm only of the product of many densities.
#include "kernels/gaussians.hpp"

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
  constexpr double kLog2E = 1.4426950408889634,
                   kSafe = 1e-30;  // a round of them keeps 1e-150 normal
  Vec moments[3 * Count], likelihood(0.0), product(1.0);
  for (Vec& moment : moments) moment = 0.0;
  for (size_t first = 0; first < n; first += kGaussians * kLanes) {
    Vec v[kGaussians], shares[Count][kGaussians];
    BCIMI_UNROLL
    for (size_t r = 0; r < kGaussians; ++r)
      v[r] = load(x + (first + r * kLanes < n ? first + r * kLanes : first));
    BCIMI_UNROLL
    for (size_t c = 0; c < Count; ++c) {
      Vec offsets[kGaussians], scaled[kGaussians];
      BCIMI_UNROLL
      for (size_t r = 0; r < kGaussians; ++r) {
        offsets[r] = v[r] - components[c].mean;
        scaled[r] = offsets[r] * (components[c].sharpness * kLog2E);
      }
      exp2_of_minus<1020>(offsets, scaled, shares[c]);
    }
    BCIMI_UNROLL
    for (size_t r = 0; r < kGaussians; ++r) {
      if (first + r * kLanes >= n) break;
      const Mask real = first_lanes(n - first - r * kLanes);
      Vec density(0.0);
      BCIMI_UNROLL
      for (size_t c = 0; c < Count; ++c)
        density += shares[c][r] = xsimd::fma(shares[c][r], Vec(components[c].peak), Vec(1e-300));
      const Vec factor = xsimd::select(real, density, Vec(1.0));
      if (xsimd::any(factor < Vec(kSafe) || factor > Vec(1 / kSafe))) {
        likelihood += xsimd::log(factor);
      } else {
        product *= factor;
      }
      const Vec inverse = xsimd::select(real, 1.0 / density, Vec(0.0));
      BCIMI_UNROLL
      for (size_t c = 0; c < Count; ++c) {
        const Vec share = shares[c][r] * inverse, weighted = share * v[r];
        moments[3 * c] += share;
        moments[3 * c + 1] += weighted;
        moments[3 * c + 2] = xsimd::fma(weighted, v[r], moments[3 * c + 2]);
      }
    }
    if (first + kGaussians * kLanes >= n ||
        xsimd::any(product < Vec(1e-150) || product > Vec(1e150))) {
      likelihood += xsimd::log(product);
      product = 1.0;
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
