#include "signal/cascade.hpp"

#include <cmath>
#include <stdexcept>
#include <string>

#include "kernels/table.hpp"

namespace bcimi {

std::vector<double> cascade_coefficients(const double* sos, size_t bands, size_t sections,
                                         size_t lanes, Initial initial) {
  if (!bands || !sections) throw std::invalid_argument("a filter needs a band and a section");
  std::vector<double> coefficients(sections * kSectionFields * lanes);
  for (size_t lane = 0; lane < lanes; ++lane) {
    const size_t band = lane % bands;
    double level = 0;  // the section's steady input, when its pass of the kernel is given 1
    for (size_t s = 0; s < sections; ++s) {
      if (s % kSectionsPerPass == 0) level = initial == Initial::steady ? 1 : 0;
      const double* c = sos + (band * sections + s) * 6;
      const double b0 = c[0] / c[3], b1 = c[1] / c[3], b2 = c[2] / c[3];
      const double a1 = c[4] / c[3], a2 = c[5] / c[3];
      if (!std::isfinite(b0 + b1 + b2 + c[3]) || !(a2 < 1 && std::abs(a1) < 1 + a2)) {
        throw std::invalid_argument("section " + std::to_string(s) + " of band " +
                                    std::to_string(band) + " is not a finite, stable filter");
      }
      const double out = level * (b0 + b1 + b2) / (1 + a1 + a2);
      const double fields[kSectionFields] = {
          b0, b1, b2, a1, a2, out - b0 * level, b2 * level - a2 * out};
      for (size_t f = 0; f < kSectionFields; ++f) {
        coefficients[(s * kSectionFields + f) * lanes + lane] = fields[f];
      }
      level = out;
    }
  }
  return coefficients;
}

}  // namespace bcimi
