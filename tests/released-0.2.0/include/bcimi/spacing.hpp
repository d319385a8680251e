// The m-spacing estimate of differential entropy, in nats (Dat et al., eq. 6 and 7).
//
// A gap of zero counts as the smallest positive gap. A constant sample gives log(DBL_MIN), and one
// with a value that is not finite gives NaN. Bad sizes throw std::invalid_argument.
#pragma once

#include <cstddef>
#include <vector>

namespace bcimi {

struct Spacing {
  std::size_t m = 0;       // 0 stands for round(sqrt(n))
  bool normalize = false;  // subtract the log of the standard deviation
};

// One entropy for each row of (rows, n). Rows that are sorted already are not copied.
void spacing_entropy(const double* x, std::size_t rows, std::size_t n, Spacing spacing,
                     double* entropies);

// The same for sliding windows of a stream. All memory is allocated at construction.
class SlidingSpacingEntropy {
 public:
  SlidingSpacingEntropy(std::size_t window, std::size_t step, Spacing spacing,
                        std::size_t channels);
  SlidingSpacingEntropy(const SlidingSpacingEntropy&) = delete;
  ~SlidingSpacingEntropy();

  // How many windows the next `times` samples will complete.
  std::size_t completes(std::size_t times) const;

  // Takes (channels, times), rows `stride` apart, and writes (channels, completes(times)). After an
  // interruption, reset before going on.
  void process(const double* x, std::ptrdiff_t stride, std::size_t times, double* entropies);

  void reset();

  // The state, which is opaque and the same on every instruction set. Restoring it to an object
  // that was constructed alike continues the signal.
  std::vector<double> save() const;
  void restore(const std::vector<double>& state);

  std::size_t channels() const { return channels_; }

 private:
  struct Row;

  void slide(Row& row, const double* ring, std::size_t end) const;

  std::size_t window_, step_, channels_, ring_size_;
  Spacing spacing_;
  std::vector<double> state_;
  std::vector<Row> rows_;
};

}  // namespace bcimi
