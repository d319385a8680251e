#include "bcimi/kde.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "information/all_pairs.hpp"
#include "information/boxed_points.hpp"
#include "runtime/threads.hpp"

namespace bcimi {
namespace {

constexpr size_t kFewestForBoxes = 100;  // below this, all pairs are quicker
constexpr double kLogRootTwoPi = 0.9189385332046728;

// The result of visit(begin, size) for each stretch of n values.
template <class Visit>
auto map_stretches(size_t n, const Visit& visit) {
  constexpr size_t kStretch = 16384;
  std::vector<decltype(visit(n, n))> results(divide_up(n, kStretch));
  parallel_for(results.size(), 0.7 * static_cast<double>(n), [&](size_t k) {
    results[k] = visit(k * kStretch, std::min(kStretch, n - k * kStretch));
  });
  return results;
}

PowerSums power_sums(const double* z, size_t n, Affine map) {
  PowerSums total = {0, 0};
  const auto sum = kernels().arrays->power_sums;
  for (const PowerSums& part :
       map_stretches(n, [&](size_t at, size_t size) { return sum(z + at, size, map); })) {
    total = {total.first + part.first, total.second + part.second};
  }
  return total;
}

struct Standardised {
  Affine map;
  double mean;  // of u: what rounding left of it
};

// The map that puts z in bandwidths. A power of two comes first, so that no square overflows.
Standardised standardise(const double* z, size_t n, double factor) {
  Extent range = {z[0], z[0]};
  const auto extent = kernels().arrays->extent;
  for (const Extent& part :
       map_stretches(n, [&](size_t at, size_t size) { return extent(z + at, size); })) {
    range = {std::min(range.low, part.low), std::max(range.high, part.high)};
  }
  const double count = static_cast<double>(n);
  const int exponent = std::ilogb(std::max(-range.low, range.high));
  const double scale = std::ldexp(1.0, -std::clamp(exponent, -1000, 1000));
  const double center = power_sums(z, n, {scale, 0, 1}).first / count;
  if (!std::isfinite(center)) throw std::invalid_argument("z holds NaN or infinity");
  if (range.low == range.high) {
    throw std::invalid_argument("z is constant, so it has no density and no finite entropy");
  }
  const PowerSums sums = power_sums(z, n, {scale, center, 1});
  const double variance = (sums.second - sums.first * sums.first / count) / (count - 1);
  const double gain = 1 / std::sqrt(factor * variance);
  return {{scale, center, gain}, gain * sums.first / count};
}

}  // namespace

double kde_entropy(const double* z, size_t n, Bandwidth bandwidth, KdeMethod method,
                   double* gradient) {
  if (n < 2) throw std::invalid_argument("an entropy needs at least 2 samples");
  const double count = static_cast<double>(n);
  const double factor = bandwidth.factor * std::pow(4 / (3 * count), bandwidth.exponent);
  if (!(factor >= 1e-8 && factor <= 1e8)) {  // which keeps |u| under 2^30
    throw std::invalid_argument("the bandwidth factor must lie between 1e-8 and 1e8");
  }
  const Standardised standard = standardise(z, n, factor);
  const Affine map = standard.map;
  const bool exact =
      method == KdeMethod::automatic ? n < kFewestForBoxes : method == KdeMethod::exact;
  const double log_sum = exact ? log_density_by_pairs(z, n, map, gradient)
                               : BoxedPoints(z, n, map).log_density(gradient);
  if (gradient) {
    // H = log h - mean(log S) + a constant, and the bandwidth h moves with z too:
    // h dlog(h)/dz = factor u / (n - 1), so h dH/dz = pull / n + (1 - mean(pull u)) times that.
    const ArrayKernels& arrays = *kernels().arrays;
    const auto dots = map_stretches(
        n, [&](size_t at, size_t size) { return arrays.dot(gradient + at, z + at, size, map); });
    const double stretch = 1 - std::accumulate(dots.begin(), dots.end(), 0.0) / count;
    const double per_z = map.gain * map.scale, u_gain = per_z * stretch * factor / (count - 1);
    map_stretches(n, [&](size_t at, size_t size) {
      arrays.combine(gradient + at, z + at, size, map, per_z / count, u_gain,
                     -u_gain * standard.mean);
      return 0;
    });
  }
  return std::log(count / map.gain) - std::log(map.scale) + kLogRootTwoPi - log_sum / count;
}

double mutual_information(const double* z, const std::int32_t* labels, size_t n, size_t n_classes,
                          Bandwidth bandwidth, KdeMethod method, double* gradient) {
  if (n_classes < 2) throw std::invalid_argument("mutual information needs at least 2 classes");
  std::vector<size_t> begin(n_classes + 1);
  for (size_t i = 0; i < n; ++i) {
    if (static_cast<size_t>(labels[i]) >= n_classes) {
      throw std::invalid_argument("a label lies outside [0, n_classes)");
    }
    ++begin[static_cast<size_t>(labels[i]) + 1];
  }
  std::partial_sum(begin.begin(), begin.end(), begin.begin());
  const Buffer<double> grouped(n), slopes(gradient ? n : 0);
  std::vector<size_t> next = begin;
  for (size_t i = 0; i < n; ++i) grouped[next[static_cast<size_t>(labels[i])]++] = z[i];

  double information = kde_entropy(z, n, bandwidth, method, gradient);
  std::vector<double> prior(n_classes);
  for (size_t c = 0; c < n_classes; ++c) {
    const size_t size = begin[c + 1] - begin[c];
    prior[c] = static_cast<double>(size) / static_cast<double>(n);
    information -= prior[c] * kde_entropy(&grouped[begin[c]], size, bandwidth, method,
                                          gradient ? &slopes[begin[c]] : nullptr);
  }
  for (size_t i = 0; gradient && i < n; ++i) {
    const auto c = static_cast<size_t>(labels[i]);
    gradient[i] -= prior[c] * slopes[begin[c]++];
  }
  return information;
}

}  // namespace bcimi
