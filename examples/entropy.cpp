// Two estimates of a standard normal's entropy, which is 1.419 nats.
#include <bcimi/kde.hpp>
#include <bcimi/spacing.hpp>
#include <cstdio>
#include <random>
#include <vector>

int main() {
  std::mt19937 engine(0);
  std::normal_distribution<double> normal;
  std::vector<double> z(100000);
  for (double& value : z) value = normal(engine);

  const bcimi::Bandwidth silverman = {1, 0.4};
  const double kde =
      bcimi::kde_entropy(z.data(), z.size(), silverman, bcimi::KdeMethod::fast, nullptr);
  double spacing;
  bcimi::spacing_entropy(z.data(), 1, z.size(), {}, &spacing);
  std::printf("%.3f %.3f\n", kde, spacing);
}
