// The m-spacing entropy of a sliding window. The window stays sorted: the few samples that enter or
// leave are ranked by counting, among themselves and among every 32nd sorted one, and one sweep
// copies the rest in whole vectors. The gaps are multiplied, and one logarithm is taken at the end.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

constexpr size_t kBlock = kMergeSlack;
using Bits = xsimd::batch<std::uint64_t, BCIMI_ARCH>;

// counts[i] = how many of the others, which lie `stride` apart, are below values[i].
void count_below(const double* values, size_t n, const double* others, size_t n_others,
                 size_t stride, int* counts) {
  constexpr size_t kVectors = 4;
  for (size_t i = 0; i < n; i += kVectors * kLanes) {
    Vec own[kVectors], below[kVectors];
    for (size_t v = 0; v < kVectors; ++v) own[v] = load(values + i + v * kLanes), below[v] = 0.0;
    for (size_t j = 0; j < n_others; ++j) {
      const Vec other(others[j * stride]);
      BCIMI_UNROLL
      for (size_t v = 0; v < kVectors; ++v) below[v] = count_if(below[v], other < own[v]);
    }
    double found[kVectors * kLanes];
    for (size_t v = 0; v < kVectors; ++v) store(found + v * kLanes, below[v]);
    for (size_t k = 0; k < kVectors * kLanes; ++k) counts[i + k] = static_cast<int>(found[k]);
  }
}

void rank(const double* values, size_t count, const double* sorted, size_t n, int* ranks,
          int* places) {
  count_below(values, count, values, count, 1, ranks);
  count_below(values, count, sorted + kBlock - 1, n / kBlock, kBlock, places);
  for (size_t i = 0; i < count; ++i) {
    const size_t start = static_cast<size_t>(places[i]) * kBlock;
    const Vec value(values[i]);
    std::uint64_t below = 0;
    BCIMI_UNROLL
    for (size_t at = 0; at < kBlock; at += kLanes)
      below |= (load(sorted + start + at) < value).mask() << at;
    places[i] = static_cast<int>(start + trailing_zeros(~below));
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

bool sum_log_gaps(const double* sorted, size_t n, size_t m, double scale, double* sum) {
  constexpr size_t kGroup = 16;  // of gaps in (2^-60, 2], whose product is a normal number
  const FlushDenormals flush;
  const size_t gaps = n - m;
  Vec fraction(1.0), least(1.0);
  Bits exponents(0);
  size_t groups = 0;
  for (size_t i = 0; i < gaps; ++groups) {
    Vec product[2] = {fraction, 1.0};
    const auto take = [&](size_t k, Vec gap) {
      product[k % 2] *= gap;
      least = xsimd::min(least, gap);
      i += kLanes;
    };
    if (i + kGroup * kLanes <= gaps) {
      BCIMI_UNROLL
      for (size_t k = 0; k < kGroup; ++k)
        take(k, (load(sorted + i + m) - load(sorted + i)) * scale);
    } else {
      while (i < gaps) {
        const size_t count = smaller(kLanes, gaps - i);
        const Vec gap = load_some(sorted + i + m, count, 0) - load_some(sorted + i, count, 0);
        take(0, xsimd::select(first_lanes(count), gap * scale, Vec(1.0)));
      }
    }
    const Bits bits = xsimd::bitwise_cast<std::uint64_t>(product[0] * product[1]);
    exponents += bits >> 52;
    fraction = xsimd::bitwise_cast<double>((bits & Bits(0x000fffffffffffff)) | Bits(1023ull << 52));
  }
  if (xsimd::any(least < Vec(0x1p-60))) return false;
  const auto twos =
      static_cast<std::int64_t>(xsimd::reduce_add(exponents) - 1023 * kLanes * groups);
  *sum = xsimd::reduce_add(xsimd::log(fraction)) + 0.6931471805599453 * static_cast<double>(twos);
  return true;
}

}  // namespace

extern const SpacingKernels spacings = {rank, merge, sum_log_gaps};

}  // namespace bcimi::BCIMI_ISA
