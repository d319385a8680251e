// JSON, read in place. A value is a view of checked text, so no document can claim much memory.
// Whatever is not as asked for throws std::invalid_argument.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace bcimi {

// Text from a file, made short and printable for a message.
std::string in_quotes(std::string_view text);

class Json {
 public:
  // Checks the whole text, which must outlive every value taken from it.
  static Json parse(std::string_view text);

  bool is_null() const { return text_ == "null"; }
  bool flag() const;
  double number() const;
  std::string text() const;
  std::vector<Json> items(std::size_t most) const;
  std::vector<std::pair<std::string, Json>> members(std::size_t most) const;

 private:
  explicit Json(std::string_view text) : text_(text) {}

  std::string_view text_;
};

}  // namespace bcimi
