#pragma once

#include <vector>

#include "bcimi/filter_bank.hpp"

namespace bcimi {

// Lays sos, (bands, sections, 6), out for the kernels: (sections, kSectionFields, lanes), with the
// bands repeating cyclically along the lanes. Throws std::invalid_argument for a bad section.
std::vector<double> cascade_coefficients(const double* sos, std::size_t bands, std::size_t sections,
                                         std::size_t lanes, Initial initial);

}  // namespace bcimi
