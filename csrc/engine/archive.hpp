// The container of a model file: a ZIP archive, without compression, of model.json and .npy arrays.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "engine/arrays.hpp"

namespace bcimi {

constexpr std::size_t kLargestFile = std::size_t{1} << 28;

using Members = std::map<std::string, std::string_view>;

// Returns views of `file`, whose checksums are right. Throws std::invalid_argument.
Members unzip(std::string_view file);

// The members that are .npy arrays of doubles in row-major order.
Arrays arrays_among(const Members& members);

std::uint32_t crc32(std::string_view bytes);

}  // namespace bcimi
