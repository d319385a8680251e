// The two passes of a step of sequential minimal optimisation.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

constexpr double kLaneNumbers[kMaxLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
constexpr size_t kVectors = kMaxLanes / kLanes;

// The largest of some values and its place. Of equal ones it is the first, on any instruction set.
class Largest {
 public:
  Largest() {
    for (size_t v = 0; v < kVectors; ++v) values_[v] = -1e300, starts_[v] = 0.0;
  }

  BCIMI_INLINE void offer(size_t v, Vec values, Vec start) {
    starts_[v] = xsimd::select(values > values_[v], start, starts_[v]);
    values_[v] = xsimd::max(values, values_[v]);
  }

  BCIMI_INLINE Extreme found() const {
    Vec top = values_[0], place(1e18);
    for (size_t v = 1; v < kVectors; ++v) top = xsimd::max(top, values_[v]);
    const double value = xsimd::reduce_max(top);
    for (size_t v = 0; v < kVectors; ++v) {
      const Vec own = starts_[v] + load(kLaneNumbers + v * kLanes);
      place = xsimd::min(place, xsimd::select(values_[v] == Vec(value), own, place));
    }
    return {value, static_cast<size_t>(xsimd::reduce_min(place))};
  }

 private:
  Vec values_[kVectors], starts_[kVectors];
};

Extreme move(const SvrState& s, const double* raised, const double* lowered, double step,
             double* highest) {
  double* const errors = s.errors;
  const double *up = s.up, *down = s.down;
  Largest best;
  Vec start(0.0), tops[kVectors];
  for (Vec& top : tops) top = -1e300;
  for (size_t k = 0, end = s.pitch; k < end; k += kMaxLanes, start += Vec(kMaxLanes)) {
    BCIMI_UNROLL
    for (size_t v = 0; v < kVectors; ++v) {
      const size_t at = k + v * kLanes;
      const Vec e =
          xsimd::fma(Vec(step), load(raised + at) - load(lowered + at), load(errors + at));
      store(errors + at, e);
      best.offer(v, -(e + load(up + at)), start);
      tops[v] = xsimd::max(tops[v], e + load(down + at));
    }
  }
  for (size_t v = 1; v < kVectors; ++v) tops[0] = xsimd::max(tops[0], tops[v]);
  *highest = xsimd::reduce_max(tops[0]);
  return best.found();
}

size_t partner(const SvrState& s, const double* row, size_t raised, double slope) {
  const Vec own(s.diagonal[raised]);
  Largest best;
  Vec start(0.0);
  for (size_t k = 0; k < s.pitch; k += kMaxLanes, start += Vec(kMaxLanes)) {
    BCIMI_UNROLL
    for (size_t v = 0; v < kVectors; ++v) {
      const size_t at = k + v * kLanes;
      const Vec gap = xsimd::max(load(s.errors + at) + load(s.down + at) - slope, Vec(0.0));
      const Vec curvature = xsimd::fnma(Vec(2.0), load(row + at), own + load(s.diagonal + at));
      best.offer(v, gap * gap / xsimd::max(curvature, Vec(kLeastCurvature)), start);
    }
  }
  return best.found().place;
}

}  // namespace

extern const SvrKernels svr = {move, partner};

}  // namespace bcimi::BCIMI_ISA
