// Scratch memory that starts on a cache line and is not filled.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

namespace bcimi {

template <class T>
class Buffer {
 public:
  explicit Buffer(std::size_t size) : storage_(new T[size + kLine / sizeof(T)]) {
    const std::size_t past_line = reinterpret_cast<std::uintptr_t>(storage_.get()) % kLine;
    data_ = storage_.get() + (kLine - past_line) / sizeof(T);
  }
  T* data() const { return data_; }
  T& operator[](std::size_t i) const { return data_[i]; }

 private:
  static constexpr std::size_t kLine = 64;
  std::unique_ptr<T[]> storage_;
  T* data_;
};

}  // namespace bcimi
