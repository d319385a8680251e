// A number of up to 15 digits is an exact integer over an exact power of ten, so one division
// rounds it correctly (Clinger 1990). Only longer ones go to the standard library.
#include "text/table.hpp"

#include <algorithm>
#include <charconv>
#include <cstring>
#include <limits>
#include <locale>
#include <sstream>
#include <string>
#include <string_view>

namespace bcimi {
namespace {

constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();
constexpr double kPowers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                              1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                              1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
constexpr std::size_t kMostColumns = 4096, kLongestNumber = 64;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

bool convert(const char* from, const char* to, char decimal, double& value) {
  char copy[kLongestNumber];
  const std::size_t size = static_cast<std::size_t>(to - from);
  if (size > kLongestNumber) return false;
  std::replace_copy(from, to, copy, decimal, '.');
#ifdef __cpp_lib_to_chars
  return std::from_chars(copy, copy + size, value).ec == std::errc();
#else
  std::istringstream stream(std::string(copy, size));
  stream.imbue(std::locale::classic());
  return static_cast<bool>(stream >> value);
#endif
}

// Moves past a number, or past nothing, which is NaN. No scan passes the line's newline.
bool take_number(const char*& at, char decimal, double& value) {
  const bool negative = *at == '-', has_sign = negative || *at == '+';
  const char *const start = at + has_sign, *p = start;
  std::uint64_t digits = 0;
  for (; is_digit(*p); ++p) digits = 10 * digits + static_cast<unsigned>(*p - '0');
  std::ptrdiff_t count = p - start, exponent = 0;
  if (*p == decimal) {
    const char* const fraction = ++p;
    for (; is_digit(*p); ++p) digits = 10 * digits + static_cast<unsigned>(*p - '0');
    exponent = fraction - p;
    count -= exponent;
  }
  if (!count) {
    if ((at[0] | 32) == 'n' && (at[1] | 32) == 'a' && (at[2] | 32) == 'n') at += 3;
    value = kMissing;
    return true;
  }
  if ((*p | 32) == 'e') {
    const bool below = *++p == '-';
    p += below || *p == '+';
    if (!is_digit(*p)) return false;
    std::ptrdiff_t stated = 0;
    for (; is_digit(*p); ++p) stated = std::min<std::ptrdiff_t>(10 * stated + (*p - '0'), 9999);
    exponent += below ? -stated : stated;
  }
  if (count <= 19 && digits <= std::uint64_t{1} << 53 && exponent >= -22 && exponent <= 22) {
    const double whole = static_cast<double>(static_cast<std::int64_t>(digits));
    value = exponent < 0 ? whole / kPowers[-exponent] : whole * kPowers[exponent];
  } else if (!convert(start, p, decimal, value)) {
    return false;
  }
  value *= 1 - 2 * negative;
  at = p;
  return true;
}

// Takes a whole cell of a sign and up to eight digits on either side of the decimal mark, without a
// branch on how many there are. It reads nothing from `limit` on.
inline bool take_short(const char* from, const char* to, const char* limit, char decimal,
                       double& value) {
  constexpr std::uint64_t kEach = 0x0101010101010101, kHigh = 0x80 * kEach;
  // In a word, the first character is the lowest byte.
  const auto load = [](const char* p) {
    std::uint64_t word;
    std::memcpy(&word, p, 8);
    return word ^ '0' * kEach;
  };
  const auto others = [](std::uint64_t word) { return ((word + 0x76 * kEach) | word) & kHigh; };
  const auto last = [](std::uint64_t word, std::uint64_t count) {
    return word << (32 - 4 * count) << (32 - 4 * count);
  };
  const auto number = [](std::uint64_t word) {
    word = (word * (1 + (10 << 8)) >> 8) & 0x00FF00FF00FF00FF;
    word = (word * (1 + (100 << 16)) >> 16) & 0x0000FFFF0000FFFF;
    return word * (1 + (std::uint64_t{10000} << 32)) >> 32;
  };
  const bool negative = *from == '-';
  from += negative;
  if (limit - from < 17) return false;
  const std::uint64_t first = load(from), marks = others(first);
  const std::uint64_t before = (((marks - 1) & ~marks & kHigh) >> 7) * kEach >> 56;
  const bool has_mark = from[before] == decimal;
  const std::uint64_t after = static_cast<std::uint64_t>(to - from) - before - has_mark;
  if (!before || after > 8 * std::uint64_t{has_mark} || before + after > 15) return false;
  const std::uint64_t second = last(load(from + before + 1), after);
  if (others(second)) return false;
  const double whole = static_cast<double>(static_cast<std::int64_t>(number(last(first, before))));
  const double fraction = static_cast<double>(static_cast<std::int64_t>(number(second)));
  value = (whole * kPowers[after] + fraction) / kPowers[after] * (1 - 2 * negative);
  return true;
}

class Parser {
 public:
  Parser(const char* text, const char* limit, const TableFormat& format, double* numbers,
         std::size_t pitch)
      : text_(text), limit_(limit), format_(format), numbers_(numbers), pitch_(pitch) {}

  void add_line(const char* start, const char* end, std::size_t number) {
    const auto is_filler = [&](char c) {
      return c == format_.delimiter || is_blank(c) || c == '"';
    };
    if (std::all_of(start, end, is_filler)) return;
    const bool odd = *start == '%' || *start == '#' || *start == '/' ||
                     static_cast<std::size_t>(end - start) >= format_.longest_line;
    if (odd || !take_cells(start, end)) append(rows.irregular, number, {start, size(start, end)});
    ++rows.count;
  }

  TableRows rows;

 private:
  static std::size_t size(const char* from, const char* to) {
    return static_cast<std::size_t>(to - from);
  }

  bool is_blank(char c) const { return c == ' ' || (c == '\t' && format_.delimiter != '\t'); }

  void skip_blanks(const char*& p) const {
    while (is_blank(*p)) ++p;
  }

  // Moves past the first cells that are bare numbers, and counts them. Each one's end is found
  // apart from its digits, so that the processor can work on several at once.
  std::size_t take_plain_cells(const char*& start, const char* end) {
    const char delimiter = format_.delimiter, decimal = format_.decimal;
    if (delimiter == ' ' || delimiter == decimal) return 0;
    const char* p = start;
    std::size_t column = 0;
    for (; place_of(column) >= 0; ++column) {
      const auto* const stop = static_cast<const char*>(std::memchr(p, delimiter, size(p, end)));
      double& value = number(place_of(column));
      if (!stop) break;
      if (!take_short(p, stop, limit_, decimal, value)) {
        const char* at = p;
        if (!take_number(at, decimal, value) || at != stop) break;
      }
      p = stop + 1;
    }
    start = p;
    return column;
  }

  bool take_cells(const char* p, const char* end) {
    const char delimiter = format_.delimiter;
    std::size_t column = take_plain_cells(p, end);
    for (;; ++p) {
      skip_blanks(p);
      if (delimiter == ' ' && p == end) break;
      const bool quoted = *p == '"';
      p += quoted;
      const std::int64_t place = place_of(column);
      if (place >= 0) {
        // Unquoted, a decimal comma would be the delimiter.
        const char decimal = quoted || format_.decimal != delimiter ? format_.decimal : '\0';
        if (!take_number(p, decimal, number(place))) return false;
      } else {
        const char* const start = p;
        const auto ends = [&](char c) {
          return c == '"' || (!quoted && (c == delimiter || (delimiter == ' ' && c == '\t')));
        };
        p = std::find_if(p, end, ends);
        if (column >= kMostColumns) return false;
        if (place == kText) set_text(column, {start, size(start, p)});
      }
      if (quoted && *p++ != '"') return false;
      ++column;
      if (delimiter != ' ') skip_blanks(p);
      if (p == end) break;
      if (*p != delimiter && !is_blank(*p)) return false;
    }
    if (column < format_.needed) return false;
    for (; column < std::max(format_.places.size(), above_.size()); ++column) {
      const std::int64_t place = place_of(column);
      if (place >= 0) number(place) = kMissing;
      if (place == kText) set_text(column, {end, 0});
    }
    return true;
  }

  std::int64_t place_of(std::size_t column) const {
    return column < format_.places.size() ? format_.places[column] : kText;
  }

  double& number(std::int64_t place) {
    return numbers_[static_cast<std::size_t>(place) * pitch_ + rows.count];
  }

  void set_text(std::size_t column, std::string_view cell) {
    if (column >= above_.size()) above_.resize(column + 1);
    if (cell == above_[column]) return;
    append(rows.changes, column, above_[column] = cell);
  }

  void append(std::vector<std::int64_t>& list, std::size_t second, std::string_view span) const {
    for (const std::size_t value : {rows.count, second, size(text_, span.data()), span.size()}) {
      list.push_back(static_cast<std::int64_t>(value));
    }
  }

  const char *text_, *limit_;
  const TableFormat& format_;
  double* numbers_;
  std::size_t pitch_;
  std::vector<std::string_view> above_;
};

const char* line_end(const char* from, const char* to) {
  return static_cast<const char*>(std::memchr(from, '\n', static_cast<std::size_t>(to - from)));
}

}  // namespace

std::size_t count_lines(const char* text, std::size_t size) {
  std::size_t count = 0;
  for (const char* p = text; (p = line_end(p, text + size)); ++p) ++count;
  return count;
}

TableRows parse_table(const char* text, std::size_t size, const TableFormat& format,
                      double* numbers, std::size_t pitch) {
  Parser parser(text, text + size, format, numbers, pitch);
  std::size_t number = 0;
  for (const char *start = text, *end; (end = line_end(start, text + size)); start = end + 1) {
    parser.add_line(start, end, number++);
  }
  return std::move(parser.rows);
}

}  // namespace bcimi
