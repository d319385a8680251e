// What the C++ tests share. check.cpp replaces operator new, to count allocations.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <random>
#include <string>
#include <vector>

#include "bcimi/bcimi.h"

using Values = std::vector<double>;

extern std::atomic<long long> allocations, bytes_in_use, most_bytes_in_use;

void check(bool holds, const char* what, int line);

// Prints the counts, and returns the program's status.
int summary();

std::string read_bytes(const std::string& path);

#define CHECK(condition) check((condition), #condition, __LINE__)
#define OK(call) CHECK((call) == BCIMI_OK)
#define OK_WITHOUT_ALLOCATING(call)                     \
  do {                                                  \
    const long long before = allocations;               \
    const bcimi_status status = (call);                 \
    CHECK(status == BCIMI_OK && allocations == before); \
  } while (false)

inline bool is_near(double a, double b) { return std::abs(a - b) < 1e-10; }
inline bool is_near(const Values& a, const Values& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](double x, double y) { return is_near(x, y); });
}

inline Values noise(size_t n) {
  std::mt19937 engine(static_cast<unsigned>(n));
  std::normal_distribution<double> normal;
  Values x(n);
  for (double& value : x) value = normal(engine);
  return x;
}
