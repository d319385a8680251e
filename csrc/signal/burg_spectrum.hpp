// What burg_spectrum prepares, kept for a stream to use at every step.
#pragma once

#include <vector>

#include "bcimi/burg.hpp"

namespace bcimi {

class BurgSpectrum {
 public:
  BurgSpectrum(std::size_t order, std::size_t length, Bins bins);

  std::size_t bins() const { return bins_; }
  std::size_t scratch_size() const;

  // Given `scratch`, which starts on a cache line, a call on one thread allocates nothing.
  void operator()(WindowView view, bool demean, double* power, double* scratch = nullptr) const;

 private:
  std::size_t order_, length_, bins_, points_, frequencies_ = 0;
  std::vector<double> phasors_;
  std::vector<std::size_t> index_;
};

}  // namespace bcimi
