// The members of a JSON object, by name and type. An error names the member.
#pragma once

#include <map>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "engine/json.hpp"

namespace bcimi {

// A double holds it, and a size_t the sum of three.
constexpr std::size_t kLargestCount = std::size_t{1} << (sizeof(std::size_t) < 8 ? 30 : 53);

inline void require(bool holds, const std::string& otherwise) {
  if (!holds) throw std::invalid_argument(otherwise);
}

// Runs the call, and says `where` before any complaint of its.
template <class Call>
auto within(const std::string& where, const Call& call) {
  try {
    return call();
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(where + ": " + error.what());
  }
}

class Fields {
 public:
  explicit Fields(Json object);

  // A null counts as absent.
  bool has(const std::string& key) const { return members_.count(key); }

  Json value(const std::string& key);
  bool flag(const std::string& key);
  double number(const std::string& key);
  double number_or(const std::string& key, double absent) {
    return has(key) ? number(key) : absent;
  }
  std::size_t count(const std::string& key, std::size_t low = 0, std::size_t high = kLargestCount);
  std::string text(const std::string& key);
  std::vector<std::string> texts(const std::string& key, std::size_t most);

  // A parameter that nothing reads would be ignored, and the output silently wrong.
  void refuse_unread() const;

 private:
  std::map<std::string, Json> members_;
  std::set<std::string> read_;
};

}  // namespace bcimi
