// Adaptive autoregression by recursive least squares (reference/adaptive_ar.py), a row to a lane.
//
// Only the lower triangle of A is kept, as A = scale B, so that forgetting multiplies one number.
// A single pass over B subtracts this sample's outer product and forms the next sample's B h: three
// multiply-adds an element. Usual orders are unrolled.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
constexpr size_t kUnrolledOrders = 4;
#else
constexpr size_t kUnrolledOrders = 12;
#endif
constexpr double kLargestSample = 1e100, kLargestTrace = 1e100, kLargestLeverage = 1e10;
constexpr double kRescale = 0x1p32;  // a power of two, so that moving it from scale to B is exact

template <size_t Order>  // 0 for an order that is known only at run time
struct Estimator {
  static constexpr size_t kRoom = Order ? Order : kMaxArOrder;
  Vec scale, trace, hold, a[kRoom], h[kRoom], bh[kRoom], b[kRoom * (kRoom + 1) / 2];

  // In the order of RlsRows::state.
  template <class Visit>
  BCIMI_INLINE void for_each_field(size_t p, Visit visit) {
    visit(scale), visit(trace), visit(hold);
    for (size_t i = 0; i < p; ++i) visit(a[i]), visit(h[i]), visit(bh[i]);
    for (size_t k = 0; k < p * (p + 1) / 2; ++k) visit(b[k]);
  }

  void restart(size_t p, Mask lanes, Vec energy) {
    const Vec order(static_cast<double>(p));
    for (size_t i = 0, k = 0; i < p; ++i) {
      for (size_t j = 0; j <= i; ++j, ++k) b[k] = xsimd::select(lanes, Vec(i == j ? 1. : 0.), b[k]);
      bh[i] = xsimd::select(lanes, h[i], bh[i]);
    }
    scale = xsimd::select(lanes, order / energy, scale);
    trace = xsimd::select(lanes, order, trace);
  }

  void rescale(size_t p, Mask lanes) {
    const Vec factor = xsimd::select(lanes, Vec(kRescale), Vec(1.0));
    for (size_t k = 0; k < p * (p + 1) / 2; ++k) b[k] *= factor;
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
  BCIMI_NOINLINE Vec step(size_t p, Vec y, double growth, double missing) {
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
    Vec g[kRoom], past[kRoom], next[kRoom], diagonal(0.0);
    BCIMI_UNROLL
    for (size_t i = 0; i < p; ++i) g[i] = bh[i], past[i] = i ? h[i - 1] : y;
    BCIMI_UNROLL
    for (size_t i = 0; i < p; ++i) {
      const Vec k = gain * g[i];
      Vec* row = b + i * (i + 1) / 2;
      a[i] = xsimd::fma(k, error, a[i]);
      row[i] = xsimd::fnma(k, g[i], row[i]);
      diagonal += row[i];
      Vec sum = row[i] * past[i];
      BCIMI_UNROLL
      for (size_t j = 0; j < i; ++j) {
        const Vec element = row[j] = xsimd::fnma(k, g[j], row[j]);
        sum = xsimd::fma(element, past[j], sum);
        next[j] = xsimd::fma(element, past[i], next[j]);
      }
      next[i] = sum;
    }
    BCIMI_UNROLL
    for (size_t i = 0; i < p; ++i) bh[i] = next[i], h[i] = past[i];
    trace = diagonal;

    scale = xsimd::select(active & (scale * trace < Vec(kLargestTrace)), scale * growth, scale);
    const Mask lopsided = trace<Vec(1 / kRescale), large = scale> Vec(kRescale * kRescale);
    if (xsimd::any(lopsided | large)) rescale(p, lopsided | large);
    return xsimd::select(active, error, Vec(missing));
  }
};

template <size_t Order>
void adapt_order(const RlsRows& rows) {
  const size_t p = Order ? Order : rows.order;
  Estimator<Order> estimator;
  double* field = rows.state;
  estimator.for_each_field(p, [&](Vec& v) { v = load(field), field += rows.state_pitch; });
  Vec samples[kLanes], estimates[kLanes * Estimator<Order>::kRoom];
  for (Vec& v : estimates) v = 0.0;
  for (size_t t = 0; t < rows.times; t += kLanes) {
    const size_t count = smaller(kLanes, rows.times - t);
    for (size_t i = 0; i < kLanes; ++i) samples[i] = load_some(rows.input[i] + t, count, 0);
    transpose(samples);
    for (size_t i = 0; i < count; ++i) {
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

template <size_t Order = kUnrolledOrders>
void choose_order(const RlsRows& rows) {
  if constexpr (Order > 0) {
    if (rows.order != Order) return choose_order<Order - 1>(rows);
  }
  adapt_order<Order>(rows);
}

void adapt(const RlsRows& rows) {
  const FlushDenormals flush;
  choose_order(rows);
}

}  // namespace

extern const RlsKernels rls = {adapt};

}  // namespace bcimi::BCIMI_ISA
