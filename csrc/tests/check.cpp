#include "tests/check.hpp"

#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <new>

#if defined(__APPLE__)
#include <malloc/malloc.h>
#else
#include <malloc.h>
#endif

#include "bcimi/runtime.hpp"

std::atomic<long long> allocations{0}, bytes_in_use{0}, most_bytes_in_use{0};

namespace {

int passed = 0, failed = 0;

long long size_of(void* memory) {
#if defined(__APPLE__)
  return static_cast<long long>(malloc_size(memory));
#elif defined(_WIN32)
  return memory ? static_cast<long long>(_msize(memory)) : 0;
#else
  return static_cast<long long>(malloc_usable_size(memory));
#endif
}

void* counted(size_t size) {
  void* memory = std::malloc(size ? size : 1);
  if (!memory) std::abort();
  ++allocations;
  const long long now = bytes_in_use += size_of(memory);
  if (now > most_bytes_in_use) most_bytes_in_use = now;
  return memory;
}

void release(void* memory) {
  bytes_in_use -= size_of(memory);
  std::free(memory);
}

}  // namespace

void* operator new(size_t size) { return counted(size); }
void* operator new[](size_t size) { return counted(size); }
void* operator new(size_t size, const std::nothrow_t&) noexcept { return counted(size); }
void operator delete(void* memory) noexcept { release(memory); }
void operator delete[](void* memory) noexcept { release(memory); }
void operator delete(void* memory, size_t) noexcept { release(memory); }
void operator delete[](void* memory, size_t) noexcept { release(memory); }

void check(bool holds, const char* what, int line) {
  ++(holds ? passed : failed);
  if (!holds) std::printf("line %d, on %s: %s\n", line, bcimi::active_isa().c_str(), what);
}

int summary() {
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed || !passed;
}

std::string read_bytes(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}
