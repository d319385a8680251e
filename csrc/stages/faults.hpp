// What channel_checks finds wrong with a window. Its output's first column is the sum of these.
#pragma once

#include <cstddef>

namespace bcimi {

enum Fault : unsigned { kMissing = 1, kFlat = 2, kStuck = 4, kArtifact = 8 };

constexpr std::size_t kCheckColumns = 2;  // the faults, and the peak-to-peak range

}  // namespace bcimi
