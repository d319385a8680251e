// The m-spacing entropy of a sliding window. The window stays sorted: the few samples that enter or
// leave are ranked by counting, among themselves and among every 32nd sorted one, and one sweep
// copies the rest in whole vectors. The gaps are multiplied, and one logarithm is taken at the end.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

constexpr size_t kBlock = kMergeSlack;
using Bits = xsimd::batch<std::uint64_t, BCIMI_ARCH>;

// counts[i] = how many of the others, which lie `stride` apart, are below values[i].
template <size_t Vectors = kLanes == 8 ? 8 : 6>
void count_below(const double* values, size_t n, const double* others, size_t n_others,
                 size_t stride, int* counts) {
  if constexpr (Vectors > 1) {
    if (n <= (Vectors - 1) * kLanes)
      return count_below<Vectors - 1>(values, n, others, n_others, stride, counts);
  }
  constexpr size_t kValues = Vectors * kLanes;
  Vec own[Vectors], below[Vectors];
  BCIMI_UNROLL
  for (size_t v = 0; v < Vectors; ++v) own[v] = load(values + v * kLanes), below[v] = 0.0;
  for (size_t j = 0; j < n_others; ++j) {
    const Vec other(others[j * stride]);
    BCIMI_UNROLL
    for (size_t v = 0; v < Vectors; ++v) below[v] = count_if(below[v], other < own[v]);
  }
  double found[kValues];
  BCIMI_UNROLL
  for (size_t v = 0; v < Vectors; ++v) store(found + v * kLanes, below[v]);
  for (size_t k = 0; k < kValues; ++k) counts[k] = static_cast<int>(found[k]);
  if (n > kValues)
    count_below<Vectors>(values + kValues, n - kValues, others, n_others, stride, counts + kValues);
}

void rank(const double* values, size_t count, const double* sorted, size_t n, int* ranks,
          int* places) {
  count_below(values, count, values, count, 1, ranks);
  count_below(values, count, sorted + kBlock - 1, n / kBlock, kBlock, places);
  // Then within each value's block.
  for (size_t i = 0; i < count; i += kLanes) {
    Vec below[kLanes];
    BCIMI_UNROLL
    for (size_t k = 0; k < kLanes; ++k) {
      const double* block = sorted + static_cast<size_t>(places[i + k]) * kBlock;
      const Vec value(values[i + k]);
      below[k] = 0.0;
      BCIMI_UNROLL
      for (size_t at = 0; at < kBlock; at += kLanes)
        below[k] = count_if(below[k], load(block + at) < value);
    }
    double within[kLanes];
    store(within, xsimd::haddp(below));
    for (size_t k = 0; k < kLanes; ++k)
      places[i + k] = places[i + k] * int{kBlock} + static_cast<int>(within[k]);
  }
}

void merge(const double* sorted, size_t n, const Change* changes, size_t count, double* out) {
  size_t from = 0;
  for (const Change* change = changes; change < changes + count; ++change) {
    const size_t place = change->place > from ? change->place : from;  // past equal ones that left
    const double value = change->value;
    const size_t enters = change->enters;
    size_t copied = 0;
    do {
      Vec block[kMergeSlack / kLanes];
      BCIMI_UNROLL
      for (size_t v = 0; v < kMergeSlack / kLanes; ++v)
        block[v] = load(sorted + from + copied + v * kLanes);
      BCIMI_UNROLL
      for (size_t v = 0; v < kMergeSlack / kLanes; ++v) store(out + copied + v * kLanes, block[v]);
      copied += kMergeSlack;
    } while (from + copied < place);
    out += place - from;
    *out = value;
    out += enters;
    from = place + 1 - enters;
  }
  for (; from < n; from += kLanes, out += kLanes) store(out, load(sorted + from));
}

// A product as a fraction in [1, 2) and a power of two. `least` is 0 once a factor has underflowed.
struct Product {
  Vec fraction = 1.0, least = 1.0;
  Bits exponents = 0;

  BCIMI_INLINE void times(Vec factor) {
    const Bits bits = xsimd::bitwise_cast<std::uint64_t>(factor *= fraction);
    least = xsimd::min(least, factor);
    exponents += bits >> 52;
    fraction = xsimd::bitwise_cast<double>((bits & Bits(0x000fffffffffffff)) | Bits(1023ull << 52));
  }
};

bool sum_log_gaps(const double* sorted, size_t n, size_t m, int exponent, double* sum) {
  constexpr size_t kGroup = 16;
  const FlushDenormals flush;
  const size_t gaps = n - m;
  const auto gap = [&](size_t at) { return load(sorted + at + m) - load(sorted + at); };
  Product product;
  size_t i = 0, factors = 1;
  for (; i + kGroup * kLanes <= gaps; i += kGroup * kLanes, ++factors) {
    Vec chains[2] = {gap(i), gap(i + kLanes)};
    BCIMI_UNROLL
    for (size_t k = 2; k < kGroup; ++k) chains[k % 2] *= gap(i + k * kLanes);
    product.times(chains[0] * chains[1]);
  }
  Vec rest(1.0);
  for (; i + kLanes <= gaps; i += kLanes) rest *= gap(i);
  if (i < gaps) rest *= load_some(sorted + i + m, gaps - i, 1) - load_some(sorted + i, gaps - i, 0);
  product.times(rest);
  if (xsimd::any(product.least == Vec(0.0))) return false;
  const auto twos =
      static_cast<std::int64_t>(xsimd::reduce_add(product.exponents) - 1023 * kLanes * factors) -
      exponent * static_cast<std::int64_t>(gaps);
  *sum = xsimd::reduce_add(xsimd::log(product.fraction)) +
         0.6931471805599453 * static_cast<double>(twos);
  return true;
}

}  // namespace

extern const SpacingKernels spacings = {rank, merge, sum_log_gaps};

}  // namespace bcimi::BCIMI_ISA
