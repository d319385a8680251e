// The published self-paced decoder, from the struct that `bcimi export --c` writes. For any
// decoder, and for model files, see decoder.hpp.
#pragma once

#include <cstddef>
#include <memory>

#include "bcimi/bcimi.h"

namespace bcimi {

// Gives what Python's stream does. All memory is allocated at construction.
class SelfPacedDecoder {
 public:
  explicit SelfPacedDecoder(const bcimi_self_paced_model& model);
  ~SelfPacedDecoder();

  // How many windows the next `times` samples will complete.
  std::size_t completes(std::size_t times) const;

  // Takes (channels, times) in microvolts. `proba`, (windows, classes), may be null.
  void process(const double* x, std::size_t times, bcimi_window* windows, double* proba);

  void reset();

 private:
  class Stream;
  std::unique_ptr<Stream> stream_;
};

}  // namespace bcimi
