// A stage's output for the current block.
#pragma once

#include <cstddef>

namespace bcimi {

// A signal is (channels, times), and a table is (windows, features). `width` counts the channels or
// the features. A table is contiguous. All signals of a graph have one pitch, with room for whole
// vectors, and kTileRows spare rows.
struct Port {
  enum Layout { signal, table };

  Layout layout = table;
  std::size_t width = 0, pitch = 0;
  double* data = nullptr;

  double* row(std::size_t k) const { return data + k * pitch; }
  std::ptrdiff_t stride() const { return static_cast<std::ptrdiff_t>(pitch); }
};

}  // namespace bcimi
