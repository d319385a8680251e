// The container of a model file: a ZIP archive, without compression, of model.json and .npy arrays.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "engine/arrays.hpp"

namespace bcimi {

constexpr std::size_t kLargestFile = std::size_t{1} << 28;

using Members = std::map<std::string, std::string_view>;

// Returns views of `file`, whose checksums are right. Throws std::invalid_argument.
Members unzip(std::string_view file);

// The members that are .npy arrays of doubles in row-major order.
Arrays arrays_among(const Members& members);

// Gives arrays of a file new values of the same number, and mends the checksums. Throws
// std::invalid_argument before it changes anything.
void overwrite_arrays(char* file, std::size_t size,
                      const std::map<std::string, std::vector<double>>& arrays);

std::uint32_t crc32(std::string_view bytes);

}  // namespace bcimi
