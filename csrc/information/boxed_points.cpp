#include "information/boxed_points.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "runtime/threads.hpp"

namespace bcimi {
namespace {

constexpr size_t kBlock = 4096;
constexpr int kReach = 10;  // boxes further apart than this add under 2e-22 a point

// For each distance D between boxes, matrix[k][m] is the coefficient of s^k t^m in the kernel.
struct Translations {
  alignas(64) double matrix[2 * kReach + 1][kTerms][kTerms] = {};

  // A long Taylor series, reduced modulo the Chebyshev polynomial of degree kTerms. That gives
  // the interpolant at Chebyshev nodes without solving an ill-conditioned system.
  Translations() {
    constexpr size_t kOrder = 32;
    Polynomial reduced[kOrder] = {{1.0}};  // t^m modulo the Chebyshev polynomial
    const Polynomial modulus = chebyshev();
    for (size_t m = 1; m < kOrder; ++m) {
      const double overflow = reduced[m - 1][kTerms - 1] / modulus[kTerms];
      for (size_t i = 0; i < kTerms; ++i) {
        reduced[m][i] = (i ? reduced[m - 1][i - 1] : 0.0) - overflow * modulus[i];
      }
    }
    double scale[kOrder] = {1.0};  // 1 / (2^m m!)
    for (size_t m = 1; m < kOrder; ++m) scale[m] = scale[m - 1] / static_cast<double>(2 * m);

    for (int distance = -kReach; distance <= kReach; ++distance) {
      const double d = distance;
      double derivative[2 * kOrder] = {std::exp(-d * d / 2), -d * std::exp(-d * d / 2)};
      for (size_t i = 2; i < 2 * kOrder; ++i) {
        derivative[i] = -d * derivative[i - 1] - static_cast<double>(i - 1) * derivative[i - 2];
      }
      for (size_t k = kOrder; k-- > 0;) {
        Polynomial in_t = {};
        for (size_t m = kOrder; m-- > 0;) {
          const double term = derivative[m + k] * scale[m] * scale[k] * (k % 2 ? -1 : 1);
          for (size_t i = 0; i < kTerms; ++i) in_t[i] += term * reduced[m][i];
        }
        for (size_t j = 0; j < kTerms; ++j) {
          for (size_t i = 0; i < kTerms; ++i) {
            matrix[distance + kReach][j][i] += reduced[k][j] * in_t[i];
          }
        }
      }
    }
  }

 private:
  using Polynomial = std::array<double, kTerms + 1>;

  static Polynomial chebyshev() {
    Polynomial before = {1.0}, current = {0.0, 1.0};
    for (size_t degree = 2; degree <= kTerms; ++degree) {
      for (size_t i = 0; i <= kTerms; ++i) before[i] = (i ? 2 * current[i - 1] : 0.0) - before[i];
      std::swap(before, current);
    }
    return current;
  }
};

}  // namespace

template <class Visit>
void BoxedPoints::for_each_block(const Visit& visit) const {
  parallel_for(blocks_.size(), 2.5 * static_cast<double>(n_), visit);
}

BoxedPoints::BoxedPoints(const double* z, size_t n, Affine map)
    : table_(kernels()), n_(n), t_(n), place_(n) {
  for (size_t begin = 0; begin < n; begin += kBlock) {
    blocks_.push_back({begin, std::min(kBlock, n - begin), 0, {}});
  }
  for_each_block([&](size_t b) { sort_block(blocks_[b], z + blocks_[b].begin, map); });
  index_boxes();
}

void BoxedPoints::sort_block(Block& block, const double* z, Affine map) {
  const size_t n = block.size;
  alignas(64) std::int32_t box[kBlock];
  alignas(64) double t[kBlock];
  const BoxRange range = table_.boxes->locate(z, n, map, box, t);
  double* sorted = &t_[block.begin];
  std::uint16_t* place = &place_[block.begin];

  const auto span = static_cast<size_t>(std::int64_t{range.high} - range.low) + 1;
  if (span <= kBlock) {
    // A counting sort. Neighbours count apart, so that none waits for the count before it.
    constexpr size_t kWays = 4;
    const size_t ways = span <= kBlock / kWays / 8 ? kWays : 1;
    std::uint32_t counts[kBlock];
    std::fill_n(counts, span * ways, 0u);
    const auto low = static_cast<std::uint32_t>(range.low),
               turns = static_cast<std::uint32_t>(ways);
    for (std::uint32_t i = 0; i < n; ++i) {
      box[i] = static_cast<std::int32_t>((static_cast<std::uint32_t>(box[i]) - low) * turns +
                                         (i & (turns - 1)));
    }
    for (size_t i = 0; i < n; ++i) place[i] = static_cast<std::uint16_t>(counts[box[i]]++);
    size_t end = 0;
    for (size_t b = 0; b < span; ++b) {
      const size_t begin = end;
      for (size_t way = 0; way < ways; ++way)
        end += std::exchange(counts[b * ways + way], static_cast<std::uint32_t>(end));
      if (end > begin)
        block.runs.push_back({range.low + static_cast<std::int32_t>(b), 0, begin, end - begin});
    }
    for (size_t i = 0; i < n; ++i) {
      const auto to = static_cast<std::uint16_t>(place[i] + counts[box[i]]);
      place[i] = to;
      sorted[to] = t[i];
    }
    return;
  }
  std::vector<std::uint16_t> order(n);
  std::iota(order.begin(), order.end(), std::uint16_t{0});
  std::stable_sort(order.begin(), order.end(), [&](size_t a, size_t b) { return box[a] < box[b]; });
  for (size_t to = 0; to < n; ++to) {
    const size_t i = order[to];
    if (to == 0 || box[i] != block.runs.back().box) block.runs.push_back({box[i], 0, to, 0});
    ++block.runs.back().size;
    place[i] = static_cast<std::uint16_t>(to);
    sorted[to] = t[i];
  }
}

void BoxedPoints::index_boxes() {
  for (Block& block : blocks_) {
    block.first_run = boxes_.size();
    for (const Run& run : block.runs) boxes_.push_back(run.box);
  }
  runs_ = boxes_.size();
  std::sort(boxes_.begin(), boxes_.end());
  boxes_.erase(std::unique(boxes_.begin(), boxes_.end()), boxes_.end());
  for (Block& block : blocks_) {
    for (Run& run : block.runs) {
      const auto found = std::lower_bound(boxes_.begin(), boxes_.end(), run.box);
      run.slot = static_cast<size_t>(found - boxes_.begin());
    }
  }
}

void BoxedPoints::block_moments(const Block& block, const double* weights,
                                std::vector<Terms>& moments) const {
  Terms* out = &moments[block.first_run];
  for (const Run& run : block.runs) {
    table_.boxes->moments(&t_[block.begin + run.begin], weights ? weights + run.begin : nullptr,
                          run.size, (out++)->data());
  }
}

void BoxedPoints::evaluate(const Block& block, const std::vector<Terms>& polynomials,
                           double* values) const {
  for (const Run& run : block.runs) {
    table_.boxes->evaluate(&t_[block.begin + run.begin], run.size, polynomials[run.slot].data(),
                           values + run.begin);
  }
}

void BoxedPoints::unsort(const Block& block, const double* sorted, double* out) const {
  const std::uint16_t* place = &place_[block.begin];
  for (size_t i = 0; i < block.size; ++i) out[block.begin + i] = sorted[place[i]];
}

// From each run's moments to each box's polynomial.
std::vector<BoxedPoints::Terms> BoxedPoints::spread(const std::vector<Terms>& moments) const {
  static const Translations translations;
  const size_t count = boxes_.size();
  std::vector<Terms> totals(count), polynomials(count);
  const Terms* part = moments.data();
  for (const Block& block : blocks_) {
    for (const Run& run : block.runs) {
      for (size_t k = 0; k < kTerms; ++k) totals[run.slot][k] += (*part)[k];
      ++part;
    }
  }
  constexpr size_t kBoxesPerTask = 64, kSide = kReach;
  parallel_for(divide_up(count, kBoxesPerTask), 300.0 * static_cast<double>(count), [&](size_t k) {
    for (size_t to = k * kBoxesPerTask; to < std::min(count, (k + 1) * kBoxesPerTask); ++to) {
      const double *matrices[2 * kReach + 1], *sources[2 * kReach + 1];
      size_t found = 0;
      for (size_t from = to - std::min(to, kSide); from < std::min(count, to + kSide + 1); ++from) {
        const std::int64_t distance = std::int64_t{boxes_[to]} - boxes_[from];
        if (std::abs(distance) > kReach) continue;
        matrices[found] = translations.matrix[distance + kReach][0];
        sources[found++] = totals[from].data();
      }
      table_.boxes->translate(matrices, sources, found, polynomials[to].data());
    }
  });
  return polynomials;
}

double BoxedPoints::log_density(double* pull) const {
  std::vector<Terms> moments(runs_);
  for_each_block([&](size_t b) { block_moments(blocks_[b], nullptr, moments); });
  const std::vector<Terms> density = spread(moments);

  // Until the last pass, `pull` holds the weights 1 / S in sorted order.
  std::vector<double> log_sums(blocks_.size());
  for_each_block([&](size_t b) {
    const Block& block = blocks_[b];
    alignas(64) double scratch[kBlock];
    double* weights = pull ? pull + block.begin : scratch;
    evaluate(block, density, weights);
    log_sums[b] = table_.arrays->invert_and_sum_logs(weights, block.size);
    if (pull) block_moments(block, weights, moments);
  });
  if (pull) {
    const std::vector<Terms> weighted = spread(moments);
    for_each_block([&](size_t b) {
      const Block& block = blocks_[b];
      alignas(64) double sorted[kBlock];
      for (const Run& run : block.runs) {
        const size_t at = block.begin + run.begin;
        table_.boxes->pull(&t_[at], pull + at, run.size, density[run.slot].data(),
                           weighted[run.slot].data(), sorted + run.begin);
      }
      unsort(block, sorted, pull);
    });
  }
  return std::accumulate(log_sums.begin(), log_sums.end(), 0.0);
}

void BoxedPoints::transform(const double* weights, double* sums) const {
  std::vector<Terms> moments(runs_);
  for_each_block([&](size_t b) {
    const Block& block = blocks_[b];
    alignas(64) double sorted[kBlock];
    for (size_t i = block.begin; i < block.begin + block.size; ++i) sorted[place_[i]] = weights[i];
    block_moments(block, sorted, moments);
  });
  const std::vector<Terms> polynomials = spread(moments);
  for_each_block([&](size_t b) {
    alignas(64) double sorted[kBlock];
    evaluate(blocks_[b], polynomials, sorted);
    unsort(blocks_[b], sorted, sums);
  });
}

void gauss_transform(const double* u, const double* weights, size_t n, double* sums) {
  if (!std::all_of(u, u + n, [](double value) { return std::abs(value) < 0x1p30; })) {
    throw std::invalid_argument("points must be finite and within 2^30 bandwidths of zero");
  }
  if (n) BoxedPoints(u, n, {1, 0, 1}).transform(weights, sums);
}

}  // namespace bcimi
