// What the person was doing at each sample, as far as the caller has said.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace bcimi {

class Marks {
 public:
  static constexpr int kUnknown = -1;

  explicit Marks(std::size_t classes) : shares_(classes) {}

  // The class holds from that position, which never falls, until the next mark.
  void mark(std::uint64_t position, int label) {
    if (label != latest()) changes_[count_++ % kKept] = {position, label};
  }

  // Each class's share of the samples [from, to), or null if any of them is unknown.
  const double* shares(std::uint64_t from, std::uint64_t to) {
    std::fill(shares_.begin(), shares_.end(), 0.0);
    const double length = static_cast<double>(to - from);
    for (std::uint64_t k = count_; to > from; --k) {
      if (!k || count_ - k == kKept) return nullptr;
      const Change& change = changes_[(k - 1) % kKept];
      if (change.position >= to) continue;
      if (change.label == kUnknown) return nullptr;
      const std::uint64_t start = std::max(change.position, from);
      shares_[static_cast<std::size_t>(change.label)] += static_cast<double>(to - start) / length;
      to = start;
    }
    return shares_.data();
  }

  void reset() { count_ = 0; }

 private:
  struct Change {
    std::uint64_t position;
    int label;
  };
  static constexpr std::size_t kKept = 64;

  int latest() const { return count_ ? changes_[(count_ - 1) % kKept].label : kUnknown; }

  std::array<Change, kKept> changes_ = {};
  std::uint64_t count_ = 0;
  std::vector<double> shares_;
};

}  // namespace bcimi
