// Memory that starts on a cache line: a vector that straddles two takes twice as long to load.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace bcimi {

// The doubles from row to row: an odd number of cache lines, so that a column spreads over the
// cache.
constexpr std::size_t odd_pitch(std::size_t columns) { return ((columns + 7) / 8 | 1) * 8; }

template <class T>
class Buffer {
 public:
  // Not filled.
  explicit Buffer(std::size_t size) : size_(size), storage_(new T[size + kLine / sizeof(T)]) {
    const std::size_t past_line = reinterpret_cast<std::uintptr_t>(storage_.get()) % kLine;
    data_ = storage_.get() + (kLine - past_line) / sizeof(T);
  }
  Buffer(std::size_t size, T value) : Buffer(size) { std::fill_n(data_, size, value); }

  std::vector<T> copy() const { return {data_, data_ + size_}; }
  T* data() const { return data_; }
  T& operator[](std::size_t i) const { return data_[i]; }

 private:
  static constexpr std::size_t kLine = 64;
  std::size_t size_;
  std::unique_ptr<T[]> storage_;
  T* data_;
};

}  // namespace bcimi
