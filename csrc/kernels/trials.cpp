// Sums of products between the channels of trials. Each lane takes another trial, so no lane is
// empty however few the channels are, and a tile of sums stays in registers over a whole stretch.
#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {
namespace {

template <class Sample>
bool gather(const Sample* const* rows, size_t start, size_t times, double* strip) {
  double firsts[kLanes];
  for (size_t i = 0; i < kLanes; ++i) firsts[i] = rows[i][0];
  const Vec first = load(firsts);
  Vec probe(0.0);
  const auto move = [&](size_t t, size_t count) {
    Vec tile[kLanes], sum(0.0);
    BCIMI_UNROLL
    for (size_t i = 0; i < kLanes; ++i) {
      tile[i] = load_some(rows[i] + start + t, count, rows[i][start + t]);
      prefetch(reinterpret_cast<const double*>(rows[i] + start + t), times * sizeof(Sample) / 8);
    }
    transpose(tile);
    BCIMI_UNROLL
    for (size_t i = 0; i < kLanes; ++i) {
      sum += tile[i] -= first;
      if (i < count) store(strip + (t + i) * kMaxLanes, tile[i]);
    }
    probe += sum;
  };
  size_t t = 0;
  for (; t + kLanes <= times; t += kLanes) move(t, kLanes);
  if (t < times) move(t, times - t);
  return xsimd::all(probe - probe == Vec(0.0));
}

template <size_t Columns>
void add_lane_tile(const double* rows, const double* columns, size_t times, size_t pitch,
                   double* sums) {
  Vec tile[kTileRows][Columns];
  BCIMI_UNROLL
  for (size_t k = 0; k < kTileRows * Columns; ++k) {
    tile[k / Columns][k % Columns] = load(sums + (k / Columns * pitch + k % Columns) * kMaxLanes);
  }
  for (size_t at = 0; at < times * kMaxLanes; at += kMaxLanes) {
    Vec own[Columns];
    BCIMI_UNROLL
    for (size_t c = 0; c < Columns; ++c) own[c] = load(columns + c * kStrip + at);
    BCIMI_UNROLL
    for (size_t r = 0; r < kTileRows; ++r) {
      const Vec value = in_register(load(rows + r * kStrip + at));
      BCIMI_UNROLL
      for (size_t c = 0; c < Columns; ++c) tile[r][c] = xsimd::fma(value, own[c], tile[r][c]);
    }
  }
  BCIMI_UNROLL
  for (size_t k = 0; k < kTileRows * Columns; ++k) {
    store(sums + (k / Columns * pitch + k % Columns) * kMaxLanes, tile[k / Columns][k % Columns]);
  }
}

void add_products(const double* y, size_t times, size_t strips, double* sums) {
  const FlushDenormals flush;
  for (size_t row = 0; row < strips; row += kTileRows) {
    for (size_t column = 0, count; column < row + kTileRows; column += count) {
      const size_t left = row + kTileRows - column;
      count = kLanes == 8 ? 4 : left == 4 ? 2 : smaller(left, 3);
      const auto add = kLanes == 8  ? add_lane_tile<4>
                       : count == 3 ? add_lane_tile<3>
                                    : add_lane_tile<2>;
      for (size_t lane = 0; lane < kMaxLanes; lane += kLanes) {
        add(y + row * kStrip + lane, y + column * kStrip + lane, times, strips,
            sums + (row * strips + column) * kMaxLanes + lane);
      }
    }
  }
}

void spread(const double* sums, size_t count, size_t size, size_t strips, double gain, double* out,
            size_t lane_stride) {
  const size_t block = strips * strips * kMaxLanes;
  for (size_t lane = 0; lane < kMaxLanes; lane += kLanes) {
    for (size_t i = 0; i < size; ++i) {
      for (size_t first = 0; first < size; first += kLanes) {
        Vec tile[kLanes];
        BCIMI_UNROLL
        for (size_t k = 0; k < kLanes; ++k) {
          const size_t j = smaller(first + k, size - 1), low = smaller(i, j);
          const double* const own = sums + ((i + j - low) * strips + low) * kMaxLanes + lane;
          tile[k] = load(own);
          for (size_t h = 1; h < count; ++h) tile[k] += load(own + h * block);
        }
        transpose(tile);
        BCIMI_UNROLL
        for (size_t k = 0; k < kLanes; ++k) {
          store_some(out + (lane + k) * lane_stride + i * size + first,
                     smaller(kLanes, size - first), tile[k] * gain);
        }
      }
    }
  }
}

}  // namespace

extern const TrialKernels trials = {gather<double>, gather<float>, add_products, spread};

}  // namespace bcimi::BCIMI_ISA
