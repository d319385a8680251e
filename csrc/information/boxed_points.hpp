// Gaussian kernel sums in linear time: a fast Gauss transform with boxes one bandwidth wide.
//
// For points at t and s in [-1, 1] within boxes D apart, the kernel exp(-(D + (t - s) / 2)^2 / 2)
// equals a polynomial of kTerms terms in each of t and s, to 1e-16. So a box acts through its
// moments alone, and all that it receives adds up to one polynomial. Only boxes that hold points
// exist, and only neighbours interact, so outliers and gaps cost nothing.
#pragma once

#include <array>
#include <vector>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"

namespace bcimi {

class BoxedPoints {
 public:
  // Needs n > 0 and |u| < 2^30.
  BoxedPoints(const double* z, size_t n, Affine map);

  // As log_density_by_pairs.
  double log_density(double* pull) const;

  // sums[i] = the sum over j of weights[j] K[i][j].
  void transform(const double* weights, double* sums) const;

 private:
  using Terms = std::array<double, kTerms>;

  // The points of one box within one block.
  struct Run {
    std::int32_t box;
    size_t slot;  // where that box is in boxes_
    size_t begin, size;
  };

  // Points are sorted by box only within blocks, which fit in the cache and go to threads.
  struct Block {
    size_t begin, size;
    size_t first_run;  // the number of runs in earlier blocks
    std::vector<Run> runs;
  };

  void sort_block(Block& block, const double* z, Affine map);
  void index_boxes();
  template <class Visit>
  void for_each_block(const Visit& visit) const;
  void block_moments(const Block& block, const double* weights, std::vector<Terms>& moments) const;
  void evaluate(const Block& block, const std::vector<Terms>& polynomials, double* values) const;
  void unsort(const Block& block, const double* sorted, double* out) const;
  std::vector<Terms> spread(const std::vector<Terms>& moments) const;

  const Kernels& table_;
  size_t n_, runs_ = 0;
  Buffer<double> t_;             // sorted
  Buffer<std::uint16_t> place_;  // where each point went within its block
  std::vector<Block> blocks_;
  std::vector<std::int32_t> boxes_;  // ascending
};

// sums[i] = the sum over j of weights[j] exp(-(u[i] - u[j])^2 / 2), for |u| < 2^30, in linear
// time. The error is absolute: about 1e-16 of the weight within ten units of u[i].
void gauss_transform(const double* u, const double* weights, size_t n, double* sums);

}  // namespace bcimi
