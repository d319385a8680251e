#include "engine/fields.hpp"

#include <cmath>

namespace bcimi {

Fields::Fields(Json object) {
  constexpr size_t kMostMembers = 64;
  for (const auto& [key, value] : object.members(kMostMembers)) {
    require(value.is_null() || members_.emplace(key, value).second,
            in_quotes(key) + " is repeated");
  }
}

Json Fields::value(const std::string& key) {
  require(has(key), key + " is missing");
  read_.insert(key);
  return members_.at(key);
}

bool Fields::flag(const std::string& key) {
  return within(key, [found = value(key)] { return found.flag(); });
}

double Fields::number(const std::string& key) {
  return within(key, [found = value(key)] { return found.number(); });
}

size_t Fields::count(const std::string& key, size_t low, size_t high) {
  const double n = number(key);
  require(
      n >= static_cast<double>(low) && n <= static_cast<double>(high) && n == std::floor(n),
      key + " must be a whole number from " + std::to_string(low) + " to " + std::to_string(high));
  return static_cast<size_t>(n);
}

std::string Fields::text(const std::string& key) {
  return within(key, [found = value(key)] { return found.text(); });
}

std::vector<std::string> Fields::texts(const std::string& key, size_t most) {
  return within(key, [most, found = value(key)] {
    std::vector<std::string> all;
    for (const Json& item : found.items(most)) all.push_back(item.text());
    return all;
  });
}

void Fields::refuse_unread() const {
  for (const auto& member : members_) {
    require(read_.count(member.first), "this bcimi does not know the parameter " +
                                           in_quotes(member.first) + "; upgrade bcimi");
  }
}

}  // namespace bcimi
