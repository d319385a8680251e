#include "engine/json.hpp"

#include <cmath>
#include <locale>
#include <sstream>
#include <stdexcept>

namespace bcimi {
namespace {

constexpr int kDeepest = 64;
constexpr size_t kLongestNumber = 64;

// Every character is read through peek(), which checks the bounds.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : text_(text) {}

  // Passes over one value, and returns its text.
  std::string_view value(int depth = 0) {
    skip_space();
    const size_t start = at_;
    if (depth > kDeepest) fail();
    if (take('{')) {
      sequence('}', [&] { key(nullptr), value(depth + 1); });
    } else if (take('[')) {
      sequence(']', [&] { value(depth + 1); });
    } else if (peek() == '"') {
      string(nullptr);
    } else if (!take("null") && !take("true") && !take("false")) {
      number();
    }
    return text_.substr(start, at_ - start);
  }

  // After an opening bracket: calls item() for each, and takes the closing one.
  template <class Item>
  void sequence(char close, const Item& item) {
    skip_space();
    if (take(close)) return;
    do {
      item();
      skip_space();
    } while (take(','));
    expect(close);
  }

  void key(std::string* out) {
    skip_space();
    string(out);
    skip_space();
    expect(':');
  }

  // Appends it as UTF-8, unless `out` is null.
  void string(std::string* out) {
    expect('"');
    while (!take('"')) {
      const int c = next();
      if (c < ' ') fail();
      if (c == '\\') {
        const unsigned code = escape();
        if (out) append(code, *out);
      } else if (out) {
        out->push_back(static_cast<char>(c));
      }
    }
  }

  void finish() {
    skip_space();
    if (peek() >= 0) fail();
  }

  bool take(char c) { return peek() == c && ++at_; }

 private:
  int peek() const { return at_ < text_.size() ? static_cast<unsigned char>(text_[at_]) : -1; }

  int next() {
    const int c = peek();
    if (c < 0) fail();
    ++at_;
    return c;
  }

  bool take(std::string_view word) {
    return text_.substr(at_, word.size()) == word && (at_ += word.size());
  }

  void expect(char c) {
    if (!take(c)) fail();
  }

  void skip_space() {
    while (take(' ') || take('\n') || take('\r') || take('\t')) {
    }
  }

  void digits() {
    const size_t start = at_;
    while (peek() >= '0' && peek() <= '9') ++at_;
    if (at_ == start) fail();
  }

  void number() {
    take('-');
    if (!take('0')) digits();
    if (take('.')) digits();
    if (take('e') || take('E')) {
      if (!take('+')) take('-');
      digits();
    }
  }

  size_t next_among(std::string_view choices) {
    const size_t index = choices.find(static_cast<char>(next()));
    if (index == choices.npos) fail();
    return index;
  }

  unsigned hex() {
    size_t code = 0;
    for (int k = 0; k < 4; ++k) {
      const size_t digit = next_among("0123456789abcdefABCDEF");
      code = 16 * code + (digit < 16 ? digit : digit - 6);
    }
    return static_cast<unsigned>(code);
  }

  // After a backslash. Half of a surrogate pair becomes the replacement character.
  unsigned escape() {
    if (!take('u')) return static_cast<unsigned>("\"\\/\b\f\n\r\t"[next_among("\"\\/bfnrt")]);
    const unsigned high = hex();
    if (high >> 11 != 0x1b) return high;
    if (const size_t back = at_; high < 0xdc00 && take("\\u")) {
      if (const unsigned low = hex(); low >> 10 == 0x37) {
        return 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff));
      }
      at_ = back;
    }
    return 0xfffd;
  }

  static void append(unsigned code, std::string& out) {
    constexpr unsigned kLead[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (code > 0x7f) + (code > 0x7ff) + (code > 0xffff);
    out.push_back(static_cast<char>(kLead[more] | code >> 6 * more));
    while (more--) out.push_back(static_cast<char>(0x80 | (code >> 6 * more & 0x3f)));
  }

  [[noreturn]] void fail() const {
    throw std::invalid_argument("model.json is not valid JSON at byte " + std::to_string(at_));
  }

  std::string_view text_;
  size_t at_ = 0;
};

[[noreturn]] void unexpected(std::string_view text, const std::string& wanted) {
  throw std::invalid_argument("expected " + wanted + ", not " + in_quotes(text));
}

}  // namespace

std::string in_quotes(std::string_view text) {
  constexpr size_t kLongest = 40;
  std::string shown = "'";
  for (const char c : text.substr(0, kLongest)) shown += c >= ' ' && c <= '~' ? c : '?';
  return shown + (text.size() > kLongest ? "...'" : "'");
}

Json Json::parse(std::string_view text) {
  Scanner scanner(text);
  const Json whole(scanner.value());
  scanner.finish();
  return whole;
}

bool Json::flag() const {
  if (text_ != "true" && text_ != "false") unexpected(text_, "true or false");
  return text_ == "true";
}

double Json::number() const {
  if (text_.size() > kLongestNumber) unexpected(text_, "a number");
  std::istringstream stream{std::string(text_)};
  stream.imbue(std::locale::classic());  // the host's locale may write decimal commas
  double value = 0;
  if (!(stream >> value) || !std::isfinite(value)) unexpected(text_, "a finite number");
  return value;
}

std::string Json::text() const {
  if (text_.front() != '"') unexpected(text_, "text");
  std::string out;
  Scanner(text_).string(&out);
  return out;
}

std::vector<Json> Json::items(size_t most) const {
  Scanner scanner(text_);
  std::vector<Json> found;
  if (!scanner.take('[')) unexpected(text_, "a list");
  scanner.sequence(']', [&] {
    if (found.size() == most) unexpected(text_, "at most " + std::to_string(most) + " items");
    found.push_back(Json(scanner.value()));
  });
  return found;
}

std::vector<std::pair<std::string, Json>> Json::members(size_t most) const {
  Scanner scanner(text_);
  std::vector<std::pair<std::string, Json>> found;
  if (!scanner.take('{')) unexpected(text_, "an object");
  scanner.sequence('}', [&] {
    if (found.size() == most) unexpected(text_, "at most " + std::to_string(most) + " members");
    std::string key;
    scanner.key(&key);
    found.emplace_back(std::move(key), Json(scanner.value()));
  });
  return found;
}

}  // namespace bcimi
