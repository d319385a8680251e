#include "engine/archive.hpp"

#include <array>
#include <charconv>
#include <cstring>

#include "engine/fields.hpp"

namespace bcimi {
namespace {

using Bytes = std::string_view;

// The only way in which the file is indexed.
Bytes slice(Bytes bytes, size_t start, size_t size) {
  if (start > bytes.size() || size > bytes.size() - start) {
    throw std::invalid_argument("the file is cut off or damaged");
  }
  return bytes.substr(start, size);
}

size_t little_endian(Bytes bytes, size_t start, size_t size) {
  size_t value = 0, shift = 0;
  for (const char byte : slice(bytes, start, size)) {
    value |= size_t{static_cast<unsigned char>(byte)} << 8 * shift++;
  }
  return value;
}

// A record of `size` bytes that starts with the signature "PK" and then `kind`.
Bytes record(Bytes file, size_t start, size_t size, Bytes kind) {
  const Bytes found = slice(file, start, size);
  require(slice(found, 0, 2) == "PK" && slice(found, 2, 2) == kind, "the archive is damaged");
  return found;
}

// Parses the inside of "(2, 3)".
std::vector<size_t> shape_in(Bytes text) {
  constexpr size_t kMostAxes = 8;
  std::vector<size_t> shape;
  const char *at = text.data(), *const end = at + text.size();
  while (at != end) {
    const auto [after, error] = std::from_chars(at, end, shape.emplace_back());
    require(error == std::errc() && shape.size() <= kMostAxes, "its shape is damaged");
    for (at = after; at != end && (*at == ',' || *at == ' ');) ++at;
  }
  return shape;
}

}  // namespace

std::uint32_t crc32(Bytes bytes) {
  static constexpr auto table = [] {
    std::array<std::uint32_t, 256> remainders = {};
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
      std::uint32_t r = byte;
      for (int bit = 0; bit < 8; ++bit) r = r >> 1 ^ (r & 1 ? 0xedb88320u : 0);
      remainders[byte] = r;
    }
    return remainders;
  }();
  std::uint32_t crc = ~0u;
  for (const char byte : bytes)
    crc = crc >> 8 ^ table[(crc ^ static_cast<unsigned char>(byte)) & 255];
  return ~crc;
}

// Calls found(name, content, central header, local header) for each member. The offsets are those
// of the ZIP specification's end record, central and local file headers.
template <class Found>
static void walk(Bytes file, const Found& found) {
  require(file.size() <= kLargestFile, "a model file holds at most 256 MiB");
  const size_t last = file.rfind("PK\5\6");
  require(last != file.npos, file.substr(0, 2) == "PK" ? "the file is cut off or damaged"
                                                       : "the file is not a bcimi model");
  const Bytes end = record(file, last, 22, "\5\6");
  size_t at = little_endian(end, 16, 4), total = 0;
  for (size_t left = little_endian(end, 10, 2); left; --left) {
    const Bytes central = record(file, at, 46, "\1\2");
    const Bytes name = slice(file, at + 46, little_endian(central, 28, 2));
    at += 46 + name.size() + little_endian(central, 30, 2) + little_endian(central, 32, 2);
    require(!little_endian(central, 10, 2),
            in_quotes(name) +
                " is compressed; `bcimi export MODEL --upgrade` writes it as it should be");
    const size_t start = little_endian(central, 42, 4);
    const Bytes local = record(file, start, 30, "\3\4");
    const size_t header = 30 + little_endian(local, 26, 2) + little_endian(local, 28, 2);
    const Bytes content = slice(file, start + header, little_endian(central, 24, 4));
    require((total += content.size()) <= file.size(), "the archive's members overlap");
    require(crc32(content) == little_endian(central, 16, 4),
            in_quotes(name) + " is damaged: its checksum is wrong");
    found(name, content, central, local);
  }
}

Members unzip(Bytes file) {
  Members members;
  walk(file, [&](Bytes name, Bytes content, Bytes, Bytes) {
    require(members.emplace(name, content).second, in_quotes(name) + " is in the archive twice");
  });
  return members;
}

void overwrite_arrays(char* file, size_t size,
                      const std::map<std::string, std::vector<double>>& arrays) {
  const Arrays old = arrays_among(unzip({file, size}));
  for (const auto& [name, values] : arrays) {
    require(old.count(name) && old.at(name).size() == static_cast<double>(values.size()),
            "the file's arrays are not this decoder's");
  }
  walk({file, size}, [&](Bytes name, Bytes content, Bytes central, Bytes local) {
    const auto own = arrays.find(std::string(name));
    if (own == arrays.end()) return;
    const size_t bytes = own->second.size() * sizeof(double);
    std::memcpy(file + (content.data() - file) + content.size() - bytes, own->second.data(), bytes);
    const std::uint32_t crc = crc32(content);
    for (const char* field : {central.data() + 16, local.data() + 14}) {
      for (int k = 0; k < 4; ++k) file[field - file + k] = static_cast<char>(crc >> 8 * k);
    }
  });
}

Arrays arrays_among(const Members& members) {
  constexpr Bytes kMagic("\x93NUMPY\1\0", 8);
  constexpr Bytes kDoubles = "{'descr': '<f8', 'fortran_order': False, 'shape': (";
  Arrays arrays;
  for (const auto& member : members) {
    const Bytes content = member.second;
    if (content.substr(0, kMagic.size()) != kMagic) continue;
    within(in_quotes(member.first), [&] {
      const Bytes header = slice(content, 10, little_endian(content, 8, 2));
      if (header.substr(0, kDoubles.size()) != kDoubles) return;
      const Bytes rest = header.substr(kDoubles.size()),
                  values = content.substr(10 + header.size());
      const ArrayView array = {shape_in(rest.substr(0, rest.find(')'))), values.data()};
      require(array.size() * sizeof(double) == static_cast<double>(values.size()),
              "its size is not that of its shape");
      arrays.emplace(member.first, array);
    });
  }
  return arrays;
}

}  // namespace bcimi
