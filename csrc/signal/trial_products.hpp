// Covariances of trials in bands, in one pass over the samples (reference/trials.py).
#pragma once

#include <cstddef>

namespace bcimi {

struct TrialArray {
  const void* samples;  // (trials, channels, times), with the times contiguous
  bool is_single;       // float, or else double
  std::size_t trials, channels;
  std::ptrdiff_t trial_stride, channel_stride;  // in samples
};

// Window k ends after first + k hop samples. It has `hops` hops, as far as the trial has samples.
struct TrialWindows {
  std::size_t count, first, hop, hops;
  bool centred;  // whether a window's mean is taken out
};

// Takes each channel less its first sample through sos, (bands, at most 5 sections, 6), or with no
// sections as it is. Writes the sums of products over hops * hop, (trials, windows, bands,
// channels, channels). Returns false if a sample is not finite.
bool trial_products(const TrialArray& x, const double* sos, std::size_t bands, std::size_t sections,
                    const TrialWindows& windows, double* covariances);

}  // namespace bcimi
