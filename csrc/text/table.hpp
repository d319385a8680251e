// The regular rows of a delimited table. What is irregular is only pointed out, for the caller.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace bcimi {

constexpr std::int64_t kSkipped = -1, kText = -2;  // what a column is, if not a row of numbers

struct TableFormat {
  char delimiter, decimal;           // a space stands for any run of blanks
  std::vector<std::int64_t> places;  // of each column. Any further one is text
  std::size_t needed;                // the columns that a whole row has
  std::size_t longest_line;
};

struct TableRows {
  std::size_t count = 0;  // without blank lines
  // (row, column, start, length) of each cell of text that differs from the one above it.
  std::vector<std::int64_t> changes;
  // (row, line, start, length) of comments, short rows, odd quotes, and words among the numbers.
  // Their numbers are not set.
  std::vector<std::int64_t> irregular;
};

std::size_t count_lines(const char* text, std::size_t size);

// The text must end in a newline. `numbers` has a row of count_lines() values for each place. An
// empty cell or "nan" is NaN, and numbers are rounded correctly.
TableRows parse_table(const char* text, std::size_t size, const TableFormat& format,
                      double* numbers, std::size_t pitch);

}  // namespace bcimi
