// Complex amplitudes of a few sinusoids in short pieces of a signal.
#pragma once

#include <cmath>
#include <complex>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"
#include "stages/settings.hpp"

namespace bcimi {

using Complex = std::complex<double>;
constexpr double kTurn = 6.283185307179586;
constexpr size_t kMostWaves = 8, kColumns = 2 * kMostWaves;

// Without the checks for infinity that the operator makes.
inline Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}
inline double square(Complex a) { return a.real() * a.real() + a.imag() * a.imag(); }
inline Complex phasor(double angle) { return {std::cos(angle), std::sin(angle)}; }
inline double alias(double angle) { return std::abs(std::arg(phasor(angle))); }

// Least squares along some sinusoids' first differences, each by itself.
class Projection {
 public:
  Projection(size_t length, size_t rows, Budget& budget)
      : length_(length),
        rows_(rows),
        steps_(budget.claim({length, kColumns}), 0),
        sums_(budget.claim({rows, kColumns}), 0) {}

  // `wave` has a real row, and `pitch` later an imaginary one.
  void set(size_t k, const double* wave, size_t pitch) {
    double energy = 0;
    Complex image = 0;
    for (size_t t = 0; t + 1 < length_; ++t) {
      const Complex step(wave[t + 1] - wave[t], wave[pitch + t + 1] - wave[pitch + t]);
      steps_[t * kColumns + 2 * k] = step.real(), steps_[t * kColumns + 2 * k + 1] = -step.imag();
      energy += square(step), image += times(step, step);
    }
    const double ridged = 1.02 * energy, scale = 2 / (ridged * ridged - square(image));
    gains_[k] = scale * ridged, images_[k] = scale * image, units_[k] = 2 / energy;
  }

  void apply(const double* differences, size_t pitch, size_t waves) {
    kernels().matrices->multiply(differences, rows_, length_ - 1, pitch, steps_.data(), 2 * waves,
                                 kColumns, sums_.data());
  }

  // The squared amplitude of a wave whose differences have a sum of squares of 1.
  double unit(size_t k) const { return units_[k]; }

  Complex along(size_t c, size_t k) const {
    return {sums_[c * kColumns + 2 * k], sums_[c * kColumns + 2 * k + 1]};
  }

  Complex amplitude(size_t c, size_t k) const {
    return gains_[k] * along(c, k) - std::conj(times(along(c, k), images_[k]));
  }

 private:
  const size_t length_, rows_;
  Buffer<double> steps_, sums_;
  double gains_[kMostWaves] = {}, units_[kMostWaves] = {};
  Complex images_[kMostWaves];
};

}  // namespace bcimi
