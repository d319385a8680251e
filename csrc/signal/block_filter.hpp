// One cascade on one row, vectorised over time in blocks of its state-space form.
//
// Blocks count from the row's start or its last gap. The samples of an unfinished block wait in the
// state, and that block is computed again as it fills, so no bit depends on the chunks.
#pragma once

#include <cstddef>

#include "kernels/table.hpp"

namespace bcimi {

// `coefficients` are one lane's of cascade_coefficients(), whose fields lie `pitch` apart.
struct BlockFilter {
  const double* coefficients;
  size_t pitch, sections;

  // Powers of the transition matrix lose digits where a pole lies very near 1 or -1.
  bool is_accurate() const;

  static constexpr size_t kMatrixSize = (2 * kSectionsPerPass + kTimeBlock) * kBlockPitch;
  void write_matrix(double* matrix) const;

  // `state` is as at the block's start, with values `state_pitch` apart, and NaN before the first
  // sample. `waiting` has kTimeBlock values: how many samples wait, and those.
  void process(const double* matrix, double* state, size_t state_pitch, double* waiting,
               const double* x, size_t times, double* y) const;

 private:
  double field(size_t section, size_t index) const {
    return coefficients[(section * kSectionFields + index) * pitch];
  }
};

}  // namespace bcimi
