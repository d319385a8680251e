// The vector type of the instruction set being compiled, and what xsimd lacks for it.
#pragma once

// Clang 14 joins a load and its broadcast into one instruction, and may then move that past a store
// to the same place. So older versions are kept from seeing where a broadcast value comes from.
#if defined(__wasm_simd128__) && __clang_major__ < 17
#include <wasm_simd128.h>
static inline v128_t bcimi_broadcast(double value) {
  __asm__("" : "+r"(value));
  return wasm_f64x2_splat(value);
}
#define wasm_f64x2_splat bcimi_broadcast
#endif

// GCC 12's own AVX-512 header initialises a variable with itself, and then warns of it.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <xsimd/xsimd.hpp>
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic pop
#endif

#include "kernels/table.hpp"

#ifndef __has_feature
#define __has_feature(name) 0
#endif

#if defined(_MSC_VER) && !defined(__clang__)
#define BCIMI_INLINE __forceinline
#define BCIMI_NOINLINE __declspec(noinline)
#define BCIMI_UNROLL
#elif __has_feature(address_sanitizer) || defined(__SANITIZE_ADDRESS__) || \
    defined(__SANITIZE_THREAD__) || !defined(__OPTIMIZE__)
#define BCIMI_INLINE inline  // instrumenting the expanded code would take many minutes
#define BCIMI_NOINLINE
#define BCIMI_UNROLL
#else
#define BCIMI_INLINE inline __attribute__((always_inline))
#define BCIMI_NOINLINE __attribute__((noinline))
#define BCIMI_UNROLL _Pragma("GCC unroll 20")
#endif

namespace bcimi::BCIMI_ISA {

using Vec = xsimd::batch<double, BCIMI_ARCH>;
using Mask = Vec::batch_bool_type;
constexpr size_t kLanes = Vec::size;

// Adding this rounds a double to an integer, which the low bits of the sum then hold.
constexpr double kRounder = 0x1.8p52;

BCIMI_INLINE size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
BCIMI_INLINE Vec load(const double* x) { return Vec::load_unaligned(x); }
BCIMI_INLINE void store(double* x, Vec v) { v.store_unaligned(x); }

BCIMI_INLINE Vec to_bandwidths(Vec z, Affine map) {
  return xsimd::fms(z, Vec(map.scale), Vec(map.center)) * map.gain;
}

// Asks that level of the cache for x[ahead], which need not exist.
template <int Level = 2>
BCIMI_INLINE void prefetch(const double* x, size_t ahead) {
  [[maybe_unused]] const auto* line =
      reinterpret_cast<const char*>(reinterpret_cast<std::uintptr_t>(x) + ahead * sizeof(double));
#if XSIMD_WITH_SSE2
  _mm_prefetch(line, Level == 1 ? _MM_HINT_T0 : _MM_HINT_T1);
#elif defined(__GNUC__)
  __builtin_prefetch(line, 0, 4 - Level);
#endif
}

// Adds one in the true lanes.
BCIMI_INLINE Vec count_if(Vec counts, Mask lanes) {
#if XSIMD_WITH_AVX512F
  return _mm512_mask_add_pd(counts, lanes, counts, Vec(1.0));
#else
  return counts + (xsimd::bitwise_cast(lanes) & Vec(1.0));
#endif
}

// True in the first n lanes.
BCIMI_INLINE Mask first_lanes(size_t n) {
  static constexpr double index[kMaxLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
  return load(index) < Vec(static_cast<double>(static_cast<std::ptrdiff_t>(n)));
}

// Reads n <= kLanes values, and fills the other lanes.
BCIMI_INLINE Vec load_some(const double* x, size_t n, double fill) {
  if (n == kLanes) return load(x);
#if XSIMD_WITH_AVX512F
  return _mm512_mask_loadu_pd(Vec(fill), static_cast<__mmask8>((1u << n) - 1), x);
#else
  double lanes[kLanes];
  for (size_t i = 0; i < kLanes; ++i) lanes[i] = i < n ? x[i] : fill;
  return load(lanes);
#endif
}

BCIMI_INLINE Vec load_some(const float* x, size_t n, double fill) {
  double lanes[kLanes];
  BCIMI_UNROLL
  for (size_t i = 0; i < kLanes; ++i) lanes[i] = i < n ? x[i] : fill;
  return load(lanes);
}

// Keeps the compiler from loading a value anew for each use.
BCIMI_INLINE Vec in_register(Vec value) {
#if defined(__GNUC__) && XSIMD_WITH_SSE2
  __asm__("" : "+v"(value.data));
#endif
  return value;
}

// Writes n <= kLanes values.
BCIMI_INLINE void store_some(double* x, size_t n, Vec v) {
  if (n == kLanes) return store(x, v);
#if XSIMD_WITH_AVX512F
  _mm512_mask_storeu_pd(x, static_cast<__mmask8>((1u << n) - 1), v);
#else
  double lanes[kLanes];
  store(lanes, v);
  for (size_t i = 0; i < kLanes; ++i) {
    if (i < n) x[i] = lanes[i];
  }
#endif
}

BCIMI_INLINE void transpose(Vec (&rows)[kLanes]) {
#if XSIMD_WITH_AVX512F  // where xsimd goes through memory
  Vec pairs[8], quads[8];
  for (size_t i = 0; i < 8; i += 2) {
    pairs[i] = _mm512_unpacklo_pd(rows[i], rows[i + 1]);
    pairs[i + 1] = _mm512_unpackhi_pd(rows[i], rows[i + 1]);
  }
  for (size_t k = 0; k < 4; ++k) {
    const size_t i = k % 2 + k / 2 * 4;
    quads[i] = _mm512_shuffle_f64x2(pairs[i], pairs[i + 2], 0x88);
    quads[i + 2] = _mm512_shuffle_f64x2(pairs[i], pairs[i + 2], 0xdd);
  }
  for (size_t i = 0; i < 4; ++i) {
    rows[i] = _mm512_shuffle_f64x2(quads[i], quads[i + 4], 0x88);
    rows[i + 4] = _mm512_shuffle_f64x2(quads[i], quads[i + 4], 0xdd);
  }
#else
  xsimd::transpose(rows, rows + kLanes);
#endif
}

// Writes `count` vectors, a lane to a row. Whole tiles of them are read.
BCIMI_INLINE void scatter(const Vec* vectors, size_t count, double* const* rows, size_t n_rows,
                          size_t offset) {
  for (size_t done = 0; done < count; done += kLanes) {
    Vec tile[kLanes];
    BCIMI_UNROLL
    for (size_t i = 0; i < kLanes; ++i) tile[i] = vectors[done + i];
    transpose(tile);
    BCIMI_UNROLL
    for (size_t i = 0; i < kLanes; ++i) {
      if (i >= n_rows) break;
      store_some(rows[i] + offset + done, smaller(kLanes, count - done), tile[i]);
    }
  }
}

// Treats denormal numbers as zero while it lives: each would cost over a hundred cycles.
class FlushDenormals {
 public:
  FlushDenormals() : saved_(read()) {
    if (~saved_ & kFlush) write(saved_ | kFlush);
  }
  ~FlushDenormals() {
    if (~saved_ & kFlush) write(saved_);
  }
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;

 private:
#if XSIMD_WITH_SSE2
  using Word = unsigned;
  static constexpr Word kFlush = 0x8040;
  static Word read() { return _mm_getcsr(); }
  static void write(Word word) { _mm_setcsr(word); }
#elif defined(_MSC_VER) && !defined(__clang__)
  using Word = __int64;
  static constexpr Word kFlush = 1 << 24;
  static Word read() { return _ReadStatusReg(ARM64_FPCR); }
  static void write(Word word) { _WriteStatusReg(ARM64_FPCR, word); }
#elif !defined(__aarch64__)  // WebAssembly has no such mode, and 32-bit ARM's is left alone
  using Word = unsigned;
  static constexpr Word kFlush = 0;
  static Word read() { return 0; }
  static void write(Word) {}
#else
  using Word = std::uint64_t;
  static constexpr Word kFlush = 1 << 24;
  static Word read() {
    Word word;
    __asm__ __volatile__("mrs %0, fpcr" : "=r"(word));
    return word;
  }
  static void write(Word word) { __asm__ __volatile__("msr fpcr, %0" : : "r"(word) : "memory"); }
#endif
  Word saved_;
};

}  // namespace bcimi::BCIMI_ISA
