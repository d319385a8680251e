// Entropy and mutual information from a Gaussian kernel density (Zhang and Guan 2010), in nats.
// Bad input throws std::invalid_argument.
#pragma once

#include <cstddef>
#include <cstdint>

namespace bcimi {

// The kernel's variance is factor * (4 / 3n)^exponent * var(z). The defaults give eq. 19.
struct Bandwidth {
  double factor = 1.0;
  double exponent = 0.1;
};

enum class KdeMethod { automatic, exact, fast };

// Eq. 20. Unless `gradient` is null, it receives the n derivatives dH/dz.
double kde_entropy(const double* z, std::size_t n, Bandwidth bandwidth, KdeMethod method,
                   double* gradient);

// Eq. 22, for labels in [0, n_classes). Unless `gradient` is null, it receives dI/dz.
double mutual_information(const double* z, const std::int32_t* labels, std::size_t n,
                          std::size_t n_classes, Bandwidth bandwidth, KdeMethod method,
                          double* gradient);

}  // namespace bcimi
