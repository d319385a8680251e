// Cascades of second-order sections, in transposed direct form II. A filter is serial in time, so
// each lane takes another row (a band of a channel), and the whole cascade's state stays in
// registers. Samples move in square tiles that are transposed in registers, so memory is read and
// written once, in whole vectors. Where the lanes share a channel, its samples are just broadcast.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

// In samples. Short stretches of many rows are more than the hardware's prefetcher follows.
constexpr size_t kFetchAhead = 96;

BCIMI_INLINE Mask is_finite(Vec x) { return x - x == Vec(0.0); }

template <size_t Sections>
struct Cascade {
  Vec b0[Sections], b1[Sections], b2[Sections], a1[Sections], a2[Sections];
  Vec s1[Sections], s2[Sections];

  BCIMI_INLINE explicit Cascade(const Cascades& job) {
    const size_t pitch = job.coefficient_pitch;
    BCIMI_UNROLL
    for (size_t s = 0; s < Sections; ++s) {
      const double* fields = job.coefficients + s * kSectionFields * pitch;
      b0[s] = load(fields);
      b1[s] = load(fields + pitch);
      b2[s] = load(fields + 2 * pitch);
      a1[s] = load(fields + 3 * pitch);
      a2[s] = load(fields + 4 * pitch);
      s1[s] = load(job.state + 2 * s * job.state_pitch);
      s2[s] = load(job.state + (2 * s + 1) * job.state_pitch);
    }
  }

  BCIMI_INLINE void save(const Cascades& job) const {
    BCIMI_UNROLL
    for (size_t s = 0; s < Sections; ++s) {
      store(job.state + 2 * s * job.state_pitch, s1[s]);
      store(job.state + (2 * s + 1) * job.state_pitch, s2[s]);
    }
  }

  BCIMI_INLINE Vec step(Vec x) {
    BCIMI_UNROLL
    for (size_t s = 0; s < Sections; ++s) {
      const Vec y = xsimd::fma(b0[s], x, s1[s]);
      s1[s] = xsimd::fnma(a1[s], y, xsimd::fma(b1[s], x, s2[s]));
      s2[s] = xsimd::fnma(a2[s], y, b2[s] * x);
      x = y;
    }
    return x;
  }

  // The same, but a lane that has not started does so, and a missing sample stops its lane.
  BCIMI_INLINE Vec careful_step(Vec x, const Cascades& job) {
    x = xsimd::select(is_finite(x), x, x - x);
    const Mask running = is_finite(s1[Sections - 1]);
    if (!xsimd::all(running)) {
      const size_t pitch = job.coefficient_pitch;
      BCIMI_UNROLL
      for (size_t s = 0; s < Sections; ++s) {
        const double* steady = job.coefficients + (s * kSectionFields + 5) * pitch;
        s1[s] = xsimd::select(running, s1[s], load(steady) * x);
        s2[s] = xsimd::select(running, s2[s], load(steady + pitch) * x);
      }
    }
    return step(x);
  }
};

// Fills tile[i] with sample t + i of every row. Returns a sum that is finite only if they all are.
template <bool Shared>
BCIMI_INLINE Vec load_tile(const double* const* rows, size_t t, size_t count, Vec (&tile)[kLanes]) {
  BCIMI_UNROLL
  for (size_t i = 0; i < kLanes; ++i) {
    tile[i] = Shared ? Vec(i < count ? rows[0][t + i] : 0.0) : load_some(rows[i] + t, count, 0);
  }
  Vec sums[kLanes];  // as a tree, and beside the transposition: everything waits for this
  for (size_t i = 0; i < kLanes; ++i) sums[i] = tile[i];
  BCIMI_UNROLL
  for (size_t i = kLanes - 1; i > 0; --i) sums[i & (i - 1)] += sums[i];
  if constexpr (!Shared) transpose(tile);
  return sums[0];
}

BCIMI_INLINE void store_tile(const CascadeRows& rows, size_t t, size_t count, Vec (&tile)[kLanes]) {
  // Last lane first, so that the last real row overwrites what the spare lanes put in its place.
  transpose(tile);
  BCIMI_UNROLL
  for (size_t i = 1; i <= kLanes; ++i) {
    store_some(rows.output[kLanes - i] + t, count, tile[kLanes - i]);
  }
}

template <size_t Sections, bool Shared>
void filter_pass(const CascadeRows& rows) {
  Cascade<Sections> cascade(rows);
  const size_t times = rows.times;
  for (size_t t = 0; t < times;) {
    for (; t + kLanes <= times; t += kLanes) {
      Vec tile[kLanes];
      Vec probe = load_tile<Shared>(rows.input, t, kLanes, tile);
      if constexpr (Shared) probe = load(rows.input[0] + t);
      for (size_t i = 0; !Shared && i < kLanes; ++i) prefetch(rows.input[i] + t, kFetchAhead);
      if (!xsimd::all(is_finite(probe + cascade.s1[Sections - 1]))) break;
      BCIMI_UNROLL
      for (size_t i = 0; i < kLanes; ++i) tile[i] = cascade.step(tile[i]);
      store_tile(rows, t, kLanes, tile);
    }
    if (t == times) break;
    // A tile at the start, at the end or with a gap.
    const size_t count = smaller(kLanes, times - t);
    Vec tile[kLanes];
    load_tile<Shared>(rows.input, t, count, tile);
    for (size_t i = 0; i < count; ++i) tile[i] = cascade.careful_step(tile[i], rows);
    store_tile(rows, t, count, tile);
    t += count;
  }
  cascade.save(rows);
}

template <size_t Sections = kSectionsPerPass>
void filter_sections(const CascadeRows& rows) {
  if constexpr (Sections > 1) {
    if (rows.sections < Sections) return filter_sections<Sections - 1>(rows);
  }
  bool shared = true;
  for (size_t i = 1; i < kLanes; ++i) shared &= rows.input[i] == rows.input[0];
  shared ? filter_pass<Sections, true>(rows) : filter_pass<Sections, false>(rows);
}

void filter(const CascadeRows& first) {
  const FlushDenormals flush;
  filter_sections(first);
  if (first.sections <= kSectionsPerPass) return;
  CascadeRows rest = first;
  for (size_t i = 0; i < kLanes; ++i) rest.input[i] = rest.output[i];
  while (rest.sections > kSectionsPerPass) {
    rest.sections -= kSectionsPerPass;
    rest.coefficients += kSectionsPerPass * kSectionFields * rest.coefficient_pitch;
    rest.state += kSectionsPerPass * 2 * rest.state_pitch;
    filter_sections(rest);
  }
}

bool interleave(const double* const* rows, size_t times, size_t pitch, double* out) {
  Vec probe(0.0);
  const auto move = [&](size_t t, size_t count) {
    Vec tile[kLanes];
    probe += load_tile<false>(rows, t, count, tile);
    BCIMI_UNROLL
    for (size_t i = 0; i < kLanes; ++i) {
      prefetch(rows[i] + t, kFetchAhead);
      if (i < count) store(out + (t + i) * pitch, tile[i]);
    }
  };
  size_t t = 0;
  for (; t + kLanes <= times; t += kLanes) move(t, kLanes);
  if (t < times) move(t, times - t);
  return xsimd::all(is_finite(probe));
}

template <size_t Sections = kSectionsPerPass>
void filter_interleaved(const Cascades& job, const double* x, bool finite, size_t pitch,
                        double* y) {
  if constexpr (Sections > 1) {
    if (job.sections < Sections) return filter_interleaved<Sections - 1>(job, x, finite, pitch, y);
  }
  const FlushDenormals flush;
  Cascade<Sections> cascade(job);
  const size_t end = job.times * pitch;
  if (finite && xsimd::all(is_finite(cascade.s1[Sections - 1]))) {
    for (size_t at = 0; at < end; at += pitch) store(y + at, cascade.step(load(x + at)));
  } else {
    for (size_t at = 0; at < end; at += pitch)
      store(y + at, cascade.careful_step(load(x + at), job));
  }
  cascade.save(job);
}

}  // namespace

extern const CascadeKernels cascades = {filter, interleave, filter_interleaved};

}  // namespace bcimi::BCIMI_ISA
