#include "information/mixtures.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

#include "kernels/table.hpp"
#include "runtime/threads.hpp"

namespace bcimi {
namespace {

constexpr double kTwoPi = 6.283185307179586;
constexpr size_t kProblemsPerTask = 64;

Component component(double weight, double mean, double variance) {
  const double peak = weight / std::sqrt(kTwoPi * variance);
  return {peak, std::log(peak), mean, 0.5 / variance};
}

// Starts from k equal slices of z. Writes (3, k), and returns the mean log likelihood.
double maximise(const double* z, size_t n, size_t k, double floor, double* fitted) {
  constexpr int kMostSteps = 100;
  constexpr double kSettled = 1e-3;
  const double count = static_cast<double>(n);
  double sums[3 * kMostComponents] = {}, likelihood = -HUGE_VAL;
  for (size_t c = 0, i = 0; c < k; ++c) {
    double size = 0, sum = 0, squares = 0;
    for (; i * k < (c + 1) * n; ++i) size += 1, sum += z[i], squares += z[i] * z[i];
    sums[3 * c] = size, sums[3 * c + 1] = sum, sums[3 * c + 2] = squares;
  }
  for (int step = 0; step < kMostSteps; ++step) {
    Component components[kMostComponents];
    for (size_t c = 0; c < k; ++c) {
      const double size = sums[3 * c] + 1e-12, mean = sums[3 * c + 1] / size;
      components[c] = component(fitted[c] = size / count, fitted[k + c] = mean,
                                fitted[2 * k + c] = sums[3 * c + 2] / size - mean * mean + floor);
    }
    const double before = likelihood;
    likelihood = kernels().mixtures->expect(components, k, z, n, sums) / count;
    if (!(likelihood - before > kSettled)) break;
  }
  return likelihood;
}

void take_components(const double* mixture, size_t most, std::vector<Component>& components) {
  components.clear();
  for (size_t c = 0; c < most; ++c) {
    if (mixture[c] > 0)
      components.push_back(component(mixture[c], mixture[most + c], mixture[2 * most + c]));
  }
  if (components.empty()) throw std::invalid_argument("a mixture needs a component");
}

template <class Task>
void for_problems(size_t problems, double nanoseconds_each, const Task& task) {
  const double work = nanoseconds_each * static_cast<double>(problems);
  parallel_for(divide_up(problems, kProblemsPerTask), work, [&](size_t k) {
    task(k * kProblemsPerTask, std::min(problems, (k + 1) * kProblemsPerTask));
  });
}

}  // namespace

void fit_mixtures(const double* z, size_t problems, size_t n, size_t most, double variance_floor,
                  double* mixtures) {
  if (!most || most > kMostComponents || n < most) {
    throw std::invalid_argument("a mixture has 1 to 4 components, and a sample for each");
  }
  const double count = static_cast<double>(n);
  for_problems(problems, 20 * count * static_cast<double>(most - 1), [&](size_t first, size_t end) {
    std::vector<double> padded(round_up(n, kMaxLanes));
    for (size_t problem = first; problem < end; ++problem) {
      double* const best = mixtures + problem * 3 * most;
      std::fill_n(best, 2 * most, 0.0);
      std::fill_n(best + 2 * most, most, best[0] = 1);
      std::copy_n(z + problem * n, n, padded.begin());
      double bic = count * (std::log(kTwoPi) + 1) + 2 * std::log(count),
             fitted[3 * kMostComponents];
      for (size_t k = 2; k <= most; ++k) {
        const double score = static_cast<double>(3 * k - 1) * std::log(count) -
                             2 * count * maximise(padded.data(), n, k, variance_floor, fitted);
        if (!(score < bic)) break;
        bic = score;
        for (size_t field = 0; field < 3; ++field)
          std::copy_n(fitted + field * k, k, best + field * most);
      }
    }
  });
}

void mixture_divergence(const double* p, size_t p_components, const double* q, size_t q_components,
                        size_t problems, size_t nodes, double* divergences) {
  std::vector<double> z(round_up(nodes, kMaxLanes)), shares(z.size());
  double total = 0;
  for (size_t i = 0; i < nodes; ++i) {
    z[i] = 16 * static_cast<double>(i) / static_cast<double>(nodes - 1) - 8;
    total += shares[i] = std::exp(-z[i] * z[i] / 2);
  }
  for (double& share : shares) share /= total;
  for_problems(problems, 5 * static_cast<double>(nodes), [&](size_t first, size_t end) {
    std::vector<Component> own, other;
    for (size_t problem = first; problem < end; ++problem) {
      const double* const mixture = p + problem * 3 * p_components;
      take_components(mixture, p_components, own);
      take_components(q + problem * 3 * q_components, q_components, other);
      double sum = 0;
      for (size_t c = 0; c < p_components; ++c) {
        const auto mean_log = [&](const std::vector<Component>& of) {
          return kernels().mixtures->mean_log_density(of.data(), of.size(), z.data(), shares.data(),
                                                      nodes, mixture[p_components + c],
                                                      std::sqrt(mixture[2 * p_components + c]));
        };
        if (mixture[c] > 0) sum += mixture[c] * (mean_log(own) - mean_log(other));
      }
      divergences[problem] = std::max(sum, 0.0);
    }
  });
}

}  // namespace bcimi
