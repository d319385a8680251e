// Adaptive autoregression by recursive least squares (reference/adaptive_ar.py), a row to a lane.
//
// A is kept as scale B, so that forgetting multiplies one number. A single pass over B subtracts
// this sample's outer product and forms the next sample's B h. Usual orders are unrolled. A single
// row would leave most lanes empty, so there the lanes take B's columns instead, with the same
// rounding.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

constexpr size_t kUnrolledOrders = 12;
constexpr double kLargestSample = 1e100, kLargestTrace = 1e100, kLargestLeverage = 1e10;
constexpr double kRescale = 0x1p32;  // a power of two, so that moving it from scale to B is exact

// B's lower triangle, for a row in each lane: three multiply-adds an element.
template <size_t Room>
struct Triangle {
  Vec b[Room * (Room + 1) / 2];

  template <class Visit>
  BCIMI_INLINE void for_each(size_t p, Visit visit) {
    for (size_t i = 0, k = 0; i < p; ++i) {
      for (size_t j = 0; j <= i; ++j) visit(b[k++], i == j);
    }
  }

  // B -= gain g g', and next = B h. Returns B's trace.
  BCIMI_INLINE Vec advance(size_t p, Vec gain, const Vec* g, const Vec* h, Vec* next) {
    Vec trace(0.0);
    BCIMI_UNROLL
    for (size_t i = 0; i < p; ++i) {
      const Vec k = gain * g[i];
      Vec *row = b + i * (i + 1) / 2, sum(0.0);
      BCIMI_UNROLL
      for (size_t j = 0; j <= i; ++j) {
        const Vec element = row[j] = xsimd::fnma(k, g[j], row[j]);
        sum = j ? xsimd::fma(element, h[j], sum) : element * h[0];
        if (j < i) next[j] = xsimd::fma(element, h[i], next[j]);
        if (j == i) trace += element;
      }
      next[i] = sum;
    }
    return trace;
  }
};

// The whole of one row's B. Every vector that goes in or out holds one number in all its lanes.
template <size_t Room>
struct Square {
  static constexpr size_t kVectors = (Room + kLanes - 1) / kLanes;
  alignas(Vec) double b[Room][kVectors * kLanes] = {};

  template <class Visit>
  BCIMI_INLINE void for_each(size_t p, Visit visit) {
    for (size_t i = 0; i < p; ++i) {
      for (size_t j = 0; j <= i; ++j) {
        Vec element(b[i][j]);
        visit(element, i == j);
        b[i][j] = b[j][i] = element.first();
      }
    }
  }

  BCIMI_INLINE Vec advance(size_t p, Vec gain, const Vec* g, const Vec* h, Vec* next) {
    Vec trace(0.0);
    alignas(Vec) double sums[kVectors * kLanes];
    BCIMI_UNROLL
    for (size_t first = 0; first < p; first += kLanes) {
      Vec across(0.0), sum(0.0);  // g, from `first` on
      BCIMI_UNROLL
      for (size_t i = smaller(p, first + kLanes); i > first; --i)
        across = xsimd::select(first_lanes(i - first), g[i - 1], across);
      BCIMI_UNROLL
      for (size_t j = 0; j < p; ++j) {
        // Both halves of B round as the lower one does, which keeps it exactly symmetric.
        const Vec old = load(b[j] + first), lower = xsimd::fnma(gain * across, g[j], old),
                  upper = xsimd::fnma(gain * g[j], across, old);
        const Vec row = j <= first            ? lower
                        : j >= first + kLanes ? upper
                                              : xsimd::select(first_lanes(j - first), upper, lower);
        store(b[j] + first, row);
        sum = j ? xsimd::fma(row, h[j], sum) : row * h[0];
      }
      store(sums + first, sum);
    }
    BCIMI_UNROLL
    for (size_t i = 0; i < p; ++i) next[i] = sums[i], trace += b[i][i];
    return trace;
  }
};

// Order is 0 where it is known only at run time.
template <size_t Order, template <size_t> class Matrix>
struct Estimator {
  static constexpr size_t kRoom = Order ? Order : kMaxArOrder;
  Vec scale, trace, hold, a[kRoom], h[kRoom], bh[kRoom];
  Matrix<kRoom> b;

  // In the order of RlsRows::state.
  template <class Visit>
  BCIMI_INLINE void for_each_field(size_t p, Visit visit) {
    visit(scale), visit(trace), visit(hold);
    for (size_t i = 0; i < p; ++i) visit(a[i]), visit(h[i]), visit(bh[i]);
    b.for_each(p, [&](Vec& element, bool) { visit(element); });
  }

  void restart(size_t p, Mask lanes, Vec energy) {
    const Vec order(static_cast<double>(p));
    b.for_each(p, [&](Vec& element, bool diagonal) {
      element = xsimd::select(lanes, Vec(diagonal ? 1.0 : 0.0), element);
    });
    for (size_t i = 0; i < p; ++i) bh[i] = xsimd::select(lanes, h[i], bh[i]);
    scale = xsimd::select(lanes, order / energy, scale);
    trace = xsimd::select(lanes, order, trace);
  }

  void rescale(size_t p, Mask lanes) {
    const Vec factor = xsimd::select(lanes, Vec(kRescale), Vec(1.0));
    b.for_each(p, [&](Vec& element, bool) { element *= factor; });
    for (size_t i = 0; i < p; ++i) bh[i] *= factor;
    trace *= factor;
    scale /= factor;
  }

  BCIMI_INLINE static Vec dot(size_t p, const Vec* x, const Vec* y) {
    Vec sums[2] = {0.0, 0.0};
    BCIMI_UNROLL
    for (size_t i = 0; i < p; ++i) sums[i % 2] = xsimd::fma(x[i], y[i], sums[i % 2]);
    return sums[0] + sums[1];
  }

  // Returns the prediction error. Were it inlined, GCC would keep and store B twice.
  BCIMI_NOINLINE Vec step(size_t order, Vec y, double growth, double missing) {
    const size_t p = Order ? Order : order;
    const Mask present = xsimd::abs(y) <= Vec(kLargestSample);
    const Mask active = present & (hold == Vec(0.0));
    y = xsimd::select(present, y, Vec(0.0));
    hold = xsimd::select(present, xsimd::max(hold - 1.0, Vec(0.0)), Vec(static_cast<double>(p)));

    const Vec energy = dot(p, h, h);
    const Mask wound_up = active & (scale * trace * energy > Vec(kLargestLeverage));
    if (xsimd::any(wound_up)) restart(p, wound_up, energy);
    const Vec error = y - dot(p, a, h);
    const Vec gain =
        xsimd::select(active, scale / xsimd::fma(scale, dot(p, h, bh), Vec(1.0)), Vec(0.0));

    // Locals, which the compiler can keep in registers while B passes through.
    Vec g[kRoom], past[kRoom], next[kRoom];
    BCIMI_UNROLL
    for (size_t i = 0; i < p; ++i) g[i] = bh[i], past[i] = i ? h[i - 1] : y;
    BCIMI_UNROLL
    for (size_t i = 0; i < p; ++i) a[i] = xsimd::fma(gain * g[i], error, a[i]);
    trace = b.advance(p, gain, g, past, next);
    BCIMI_UNROLL
    for (size_t i = 0; i < p; ++i) bh[i] = next[i], h[i] = past[i];

    scale = xsimd::select(active & (scale * trace < Vec(kLargestTrace)), scale * growth, scale);
    const Mask lopsided = (trace < Vec(1 / kRescale)) | (Vec(kRescale * kRescale) < scale);
    if (xsimd::any(lopsided)) rescale(p, lopsided);
    return xsimd::select(active, error, Vec(missing));
  }
};

template <size_t Order>
void adapt_side_by_side(const RlsRows& rows) {
  const size_t p = Order ? Order : rows.order;
  Estimator<Order, Triangle> estimator;
  double* field = rows.state;
  estimator.for_each_field(p, [&](Vec& v) { v = load(field), field += rows.state_pitch; });
  Vec samples[kLanes], estimates[kLanes * Estimator<Order, Triangle>::kRoom];
  for (Vec& v : estimates) v = 0.0;
  for (size_t t = 0; t < rows.times; t += kLanes) {
    const size_t count = smaller(kLanes, rows.times - t);
    for (size_t i = 0; i < kLanes; ++i) samples[i] = load_some(rows.input[i] + t, count, 0);
    transpose(samples);
    for (size_t i = 0; i < count; ++i) {
      // A row at each step, so that the memory works while the recursion does.
      for (size_t k = 0; k < p * kLanes; k += kMaxLanes)
        prefetch<1>(rows.estimates[i] + t * p, p * kLanes + k);
      samples[i] = estimator.step(p, samples[i], rows.growth, rows.missing);
      BCIMI_UNROLL
      for (size_t k = 0; k < p; ++k) estimates[i * p + k] = estimator.a[k];
    }
    scatter(estimates, count * p, rows.estimates, rows.rows, t * p);
    if (rows.errors[0]) scatter(samples, count, rows.errors, rows.rows, t);
  }
  field = rows.state;
  estimator.for_each_field(p, [&](Vec& v) { store(field, v), field += rows.state_pitch; });
}

template <size_t Order>
void adapt_alone(const RlsRows& rows) {
  Estimator<Order, Square> estimator;
  double* field = rows.state;
  estimator.for_each_field(Order, [&](Vec& v) { v = *field, field += rows.state_pitch; });
  for (size_t t = 0; t < rows.times; ++t) {
    const Vec error = estimator.step(Order, rows.input[0][t], rows.growth, rows.missing);
    BCIMI_UNROLL
    for (size_t k = 0; k < Order; ++k) rows.estimates[0][t * Order + k] = estimator.a[k].first();
    if (rows.errors[0]) rows.errors[0][t] = error.first();
  }
  field = rows.state;
  estimator.for_each_field(Order, [&](Vec& v) { *field = v.first(), field += rows.state_pitch; });
}

template <size_t Order = kUnrolledOrders>
void choose_order(const RlsRows& rows) {
  if constexpr (Order > 0) {
    if (rows.order != Order) return choose_order<Order - 1>(rows);
  }
  if constexpr (Order > 2) {
    if (rows.rows == 1) return adapt_alone<Order>(rows);
  }
  adapt_side_by_side<Order>(rows);
}

void adapt(const RlsRows& rows) {
  const FlushDenormals flush;
  choose_order(rows);
}

}  // namespace

extern const RlsKernels rls = {adapt};

}  // namespace bcimi::BCIMI_ISA
