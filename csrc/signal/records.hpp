// Samples as files store them: in records, which hold a stretch of each channel.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace bcimi {

// Takes `records` of `size` values. Row r has `length` of each, from starts[r] on, which it writes
// times gains[r] plus offsets[r]. The rows of `out` lie `pitch` apart.
template <class Stored>
void unpack_records(const Stored* stored, std::size_t records, std::size_t size, std::size_t length,
                    const std::int64_t* starts, const double* gains, const double* offsets,
                    std::size_t rows, double* out, std::size_t pitch) {
  const std::size_t batch = 1 + 8192 / size;  // which stays in the cache from row to row
  for (std::size_t first = 0; first < records; first += batch) {
    const std::size_t count = std::min(batch, records - first);
    for (std::size_t r = 0; r < rows; ++r) {
      const Stored* const from = stored + first * size + starts[r];
      double* const to = out + r * pitch + first * length;
      const auto scaled = [gain = gains[r], offset = offsets[r]](Stored x) {
        return gain * static_cast<double>(x) + offset;
      };
      if (length == 1) {
        for (std::size_t k = 0; k < count; ++k) to[k] = scaled(from[k * size]);
        continue;
      }
      for (std::size_t k = 0; k < count; ++k)
        std::transform(from + k * size, from + k * size + length, to + k * length, scaled);
    }
  }
}

}  // namespace bcimi
