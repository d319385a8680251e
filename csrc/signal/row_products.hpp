// Covariances of whole, unfiltered trials: the case of trial_products that plain CSP needs.
#pragma once

#include "signal/trial_products.hpp"

namespace bcimi {

// Writes the covariances of the first `times` samples, (trials, channels, channels). Returns false
// if a sample is not finite.
bool row_products(const TrialArray& x, std::size_t times, double* covariances);

}  // namespace bcimi
