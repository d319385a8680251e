// What channel_checks finds wrong with a window. Its output's first column is the sum of these.
#pragma once

#include <cstddef>

#include "bcimi/bcimi.h"

namespace bcimi {

enum Fault : unsigned {
  kMissing = BCIMI_FAULT_MISSING,
  kFlat = BCIMI_FAULT_FLAT,
  kStuck = BCIMI_FAULT_STUCK,
  kArtifact = BCIMI_FAULT_ARTIFACT
};

constexpr std::size_t kCheckColumns = 2;  // the faults, and the peak-to-peak range

}  // namespace bcimi
