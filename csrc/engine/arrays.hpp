// A model's coefficients, before the stages copy them.
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

namespace bcimi {

// Doubles in row-major order, which need not be aligned.
struct ArrayView {
  std::vector<std::size_t> shape;
  const void* bytes;

  // In floating point, where it cannot wrap.
  double size() const {
    double product = 1;
    for (const std::size_t length : shape) product *= static_cast<double>(length);
    return product;
  }
};

using Arrays = std::map<std::string, ArrayView>;

}  // namespace bcimi
