// A stream's state as one vector of doubles.
#pragma once

#include <algorithm>
#include <initializer_list>
#include <stdexcept>
#include <vector>

namespace bcimi {

inline std::vector<double> join(std::initializer_list<std::vector<double>> parts) {
  std::vector<double> state;
  for (const auto& part : parts) state.insert(state.end(), part.begin(), part.end());
  return state;
}

// The reverse: each part keeps its size.
inline void split(const std::vector<double>& state,
                  std::initializer_list<std::vector<double>*> parts) {
  std::size_t size = 0;
  for (const auto* part : parts) size += part->size();
  if (size != state.size()) throw std::invalid_argument("this state belongs to another stream");
  const double* next = state.data();
  for (auto* part : parts) {
    std::copy_n(next, part->size(), part->begin());
    next += part->size();
  }
}

}  // namespace bcimi
