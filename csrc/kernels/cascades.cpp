// Cascades of second-order sections, in transposed direct form II. Each lane
// takes another row (a band of a channel), and the whole cascade's state stays in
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

  BCIMI_INLINE Vec step(Vec x) { return step(x, s1, s2); }

  BCIMI_INLINE Vec step(Vec x, Vec* first, Vec* second) const {
    BCIMI_UNROLL
    for (size_t s = 0; s < Sections; ++s) {
      const Vec y = xsimd::fma(b0[s], x, first[s]);
      first[s] = xsimd::fnma(a1[s], y, xsimd::fma(b1[s], x, second[s]));
      second[s] = xsimd::fnma(a2[s], y, b2[s] * x);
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
  CascadeRows rest = {first, {}, {}};
  for (size_t i = 0; i < kLanes; ++i) rest.input[i] = rest.output[i] = first.output[i];
  while (rest.sections > kSectionsPerPass) {
    rest.sections -= kSectionsPerPass;
    rest.coefficients += kSectionsPerPass * kSectionFields * rest.coefficient_pitch;
    rest.state += kSectionsPerPass * 2 * rest.state_pitch;
    filter_sections(rest);
  }
}

bool interleave(const double* const* rows, size_t times, double* strip) {
  Vec probe(0.0);
  const auto move = [&](size_t t, size_t count) {
    Vec tile[kLanes];
    probe += load_tile<false>(rows, t, count, tile);
    BCIMI_UNROLL
    for (size_t i = 0; i < kLanes; ++i) {
      prefetch(rows[i] + t, kFetchAhead);
      if (i < count) store(strip + (t + i) * kMaxLanes, tile[i]);
    }
  };
  size_t t = 0;
  for (; t + kLanes <= times; t += kLanes) move(t, kLanes);
  if (t < times) move(t, times - t);
  return xsimd::all(is_finite(probe));
}

// Two vectors of rows, which share their coefficients. One alone would wait on its own recursion.
template <size_t Sections>
BCIMI_INLINE void filter_two(Cascade<Sections>& first, Cascade<Sections>& second, size_t times,
                             const double* const (&x)[2], double* const (&y)[2]) {
  for (size_t at = 0; at < times * kMaxLanes; at += kMaxLanes) {
    const Vec one = first.step(load(x[0] + at)),
              other = first.step(load(x[1] + at), second.s1, second.s2);
    store(y[0] + at, one);
    store(y[1] + at, other);
  }
}

template <size_t Sections = kSectionsPerPass>
void filter_strips(const CascadeStrips& job) {
  if constexpr (Sections > 1) {
    if (job.sections < Sections) return filter_strips<Sections - 1>(job);
  }
  const FlushDenormals flush;
  const auto rows_from = [&](size_t c) {
    Cascades rows = job;
    rows.state += c;
    return rows;
  };
  const auto x = [&](size_t c) {
    return job.input + c / kMaxLanes * job.input_strip + c % kMaxLanes;
  };
  const auto y = [&](size_t c) { return job.output + c / kMaxLanes * kStrip + c % kMaxLanes; };
  for (size_t c = 0; c < job.channels; c += kLanes) {
    Cascade<Sections> cascade(rows_from(c));
    const bool steady = job.finite && xsimd::all(is_finite(cascade.s1[Sections - 1]));
    if (const size_t next = c + kLanes; steady && next < job.channels) {
      if (Cascade<Sections> second(rows_from(next));
          xsimd::all(is_finite(second.s1[Sections - 1]))) {
        filter_two(cascade, second, job.times, {x(c), x(next)}, {y(c), y(next)});
        cascade.save(rows_from(c));
        second.save(rows_from(c = next));
        continue;
      }
    }
    for (size_t at = 0; at < job.times * kMaxLanes; at += kMaxLanes) {
      const Vec sample = load(x(c) + at);
      store(y(c) + at, steady ? cascade.step(sample) : cascade.careful_step(sample, job));
    }
    cascade.save(rows_from(c));
  }
}

// With one or two rows most lanes would be empty, so there they take time: a block's outputs and
// the next states are linear in its samples and the states.
template <size_t Sections = kSectionsPerPass>
size_t filter_blocks(const double* matrix, size_t sections, double* states, const double* x,
                     size_t blocks, double* y) {
  if constexpr (Sections > 1) {
    if (sections < Sections)
      return filter_blocks<Sections - 1>(matrix, sections, states, x, blocks, y);
  }
  const FlushDenormals flush;
  constexpr size_t kStates = 2 * Sections, kOut = kTimeBlock / kLanes;
  constexpr size_t kAll = kOut + (kStates + kLanes - 1) / kLanes, kChains = kLanes == 8 ? 4 : 1;
  for (size_t block = 0; block < blocks; ++block, x += kTimeBlock, y += kTimeBlock) {
    Vec sums[kChains * kAll];
    BCIMI_UNROLL
    for (size_t k = 0; k < kChains * kAll; ++k) sums[k] = 0.0;
    const auto add = [&](size_t row, Vec value, size_t first) {
      BCIMI_UNROLL
      for (size_t v = 0; v < kAll; ++v) {
        if (v < first) continue;
        Vec& sum = sums[row % kChains * kAll + v];
        sum = xsimd::fma(value, load(matrix + row * kBlockPitch + v * kLanes), sum);
      }
    };
    BCIMI_UNROLL
    for (size_t t = 0; t < kTimeBlock; ++t) add(kStates + t, x[t], t / kLanes);
    BCIMI_UNROLL
    for (size_t s = 0; s < kStates; ++s) add(s, states[s], 0);
    BCIMI_UNROLL
    for (size_t v = 0; kChains == 4 && v < kAll; ++v) {
      const auto chain = [&](size_t c) { return sums[c % kChains * kAll + v]; };
      sums[v] = (chain(0) + chain(1)) + (chain(2) + chain(3));
    }
    if (!xsimd::all(is_finite(sums[kOut]))) return block;
    BCIMI_UNROLL
    for (size_t v = 0; v < kAll; ++v)
      store(v < kOut ? y + v * kLanes : states + (v - kOut) * kLanes, sums[v]);
  }
  return blocks;
}

}  // namespace

extern const CascadeKernels cascades = {filter_blocks, filter, interleave, filter_strips};

}  // namespace bcimi::BCIMI_ISA
