// Spatial filtering: a small matrix times a short stretch of signal. Four outputs by two vectors of
// time stay in registers, so six loads feed eight multiply-adds.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

void mix(const double* weights, size_t outputs, size_t inputs, const double* x, size_t times,
         size_t pitch, double* y) {
  for (size_t t = 0; t < times; t += 2 * kLanes) {
    for (size_t row = 0; row < outputs; row += kMixRows) {
      Vec early[kMixRows], late[kMixRows];
      for (size_t r = 0; r < kMixRows; ++r) early[r] = late[r] = 0.0;
      for (size_t c = 0; c < inputs; ++c) {
        const Vec first = load(x + c * pitch + t), second = load(x + c * pitch + t + kLanes);
        BCIMI_UNROLL
        for (size_t r = 0; r < kMixRows; ++r) {
          const Vec weight(weights[(row + r) * inputs + c]);
          early[r] = xsimd::fma(weight, first, early[r]);
          late[r] = xsimd::fma(weight, second, late[r]);
        }
      }
      for (size_t r = 0; r < kMixRows; ++r) {
        store(y + (row + r) * pitch + t, early[r]);
        store(y + (row + r) * pitch + t + kLanes, late[r]);
      }
    }
  }
}

}  // namespace

extern const MixKernels mixing = {mix};

}  // namespace bcimi::BCIMI_ISA
