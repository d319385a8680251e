// The kernels of one instruction set, as baseline code sees them.
//
// This header and kernels/*.cpp are compiled with flags that the CPU may lack. So they define no
// inline function outside their own namespace, call none of the standard library's, and run
// nothing at start-up.
#pragma once

#include <cstddef>
#include <cstdint>

namespace bcimi {

using std::size_t;

constexpr size_t kMaxLanes = 8;

// The map from a sample to bandwidths: u = (z * scale - center) * gain.
struct Affine {
  double scale, center, gain;
};

struct Extent {
  double low, high;
};

struct PowerSums {
  double first, second;
};

struct ArrayKernels {
  // Also asks the cache for the n values that follow the source.
  void (*copy)(const double* x, size_t n, double* y);
  Extent (*extent)(const double* x, size_t n);
  PowerSums (*power_sums)(const double* z, size_t n, Affine map);  // of u and u^2
  double (*dot)(const double* weights, const double* z, size_t n, Affine map);
  // y = y_gain * y + u_gain * u + offset
  void (*combine)(double* y, const double* z, size_t n, Affine map, double y_gain, double u_gain,
                  double offset);
  // Replaces x, which lies in [0.5, 1e18], by 1 / x, and returns the sum of log x.
  double (*invert_and_sum_logs)(double* x, size_t n);
  // y = log(max(x, floor)), or NaN where x is not finite. A denormal counts as 0, and gives NaN.
  void (*logs)(const double* x, size_t n, double floor, double* y);
  // From u . v to exp(-|u - v|^2 / 2), given each |v|^2 / 2 and |u|^2 / 2.
  void (*gaussians)(double* products, size_t n, const double* halves, double half);
  // Calls run(context) with denormals flushed. Switching stalls the core, so many short kernel
  // calls are quicker within this one.
  void (*flushed)(void (*run)(const void*), const void* context);
};

// The pairs i <= j of a range of rows and a range of columns. All bounds are multiples of
// kMaxLanes. Both ends of a pair are credited: row_sums[i - row_begin] and column_sums[j].
struct PairTile {
  const double* v;
  const double* weights;
  size_t row_begin, row_end, column_begin, column_end;
  double* row_sums;
  double* column_sums;
};

// Some whole rows of the pairs in several dimensions, where K = 2^-|v[i] - v[j]|^2.
struct JointRows {
  const double* v;  // (dimensions, pitch)
  size_t dimensions, pitch, begin, end;
  double* scratch;  // (kTileRows, pitch)
  double* sums;     // S[i], the sum of each of these rows
  double*
      pull;  // (dimensions, pitch): each pair adds K (v[i] - v[j]) / S[i] to i, and takes it from j
};

struct PairKernels {
  void (*density)(const PairTile&);  // K = 2^-(v[i] - v[j])^2
  void (*pull)(const PairTile&);     // K (v[i] - v[j]) (weights[i] + weights[j])
  void (*joint)(const JointRows&);
};

constexpr size_t kTerms = 16;  // of the polynomial that stands for the density within one box

struct BoxRange {
  std::int32_t low, high;
};

// A point lies in box round(u), at t = 2 (u - box).
struct BoxKernels {
  BoxRange (*locate)(const double* z, size_t n, Affine map, std::int32_t* box, double* t);
  // moments[k] = the sum of weights t^k. Null weights are ones.
  void (*moments)(const double* t, const double* weights, size_t n, double* moments);
  // polynomial[m] = the sum over s and k of matrices[s][k][m] moments[s][k]
  void (*translate)(const double* const* matrices, const double* const* moments, size_t sources,
                    double* polynomial);
  void (*evaluate)(const double* t, size_t n, const double* polynomial, double* values);
  // pull = -(weights first'(t) + second'(t)) dt/du
  void (*pull)(const double* t, const double* weights, size_t n, const double* first,
               const double* second, double* pull);
};

constexpr size_t kSectionFields = 7;    // b0, b1, b2, a1, a2, and the steady state for a unit input
constexpr size_t kSectionsPerPass = 5;  // a longer cascade is filtered in several passes

// The cascades of one vector of rows. A state of NaN means "not started".
struct Cascades {
  const double* coefficients;  // (sections, kSectionFields, lane)
  size_t coefficient_pitch;
  double* state;  // (sections, 2, lane)
  size_t state_pitch;
  size_t sections, times;
};

struct CascadeRows : Cascades {
  // Lanes past the last row repeat that row's pointers.
  const double* input[kMaxLanes];
  double* output[kMaxLanes];
};

// A strip is (times, kMaxLanes). Filtered ones hold at most kStretch samples, and lie kStrip apart.
constexpr size_t kStretch = 97, kStrip = kStretch * kMaxLanes;  // odd, to spread over the cache

// Many channels through the same cascade of one pass.
struct CascadeStrips : Cascades {
  size_t channels;
  const double* input;
  size_t input_strip;  // from one to the next
  bool finite;         // whether all of the input is
  double* output;
};

// One row, kTimeBlock samples at a time. The matrix has a row for each state and each sample of a
// block, and holds what that adds to the block's outputs and then to the next states.
constexpr size_t kTimeBlock = 16, kBlockPitch = 2 * kTimeBlock;

struct CascadeKernels {
  // Stops before a block with a sample or a state that is not finite, and returns how many it did.
  // `states` has room for kTimeBlock, and x may be y.
  size_t (*filter_blocks)(const double* matrix, size_t sections, double* states, const double* x,
                          size_t blocks, double* y);
  void (*filter)(const CascadeRows&);
  // From one vector of rows to a strip. Returns whether every sample is finite.
  bool (*interleave)(const double* const* rows, size_t times, double* strip);
  void (*filter_strips)(const CascadeStrips&);
};

constexpr size_t kTileRows = 4;

// Rows come in multiples of kTileRows, and have room for whole vectors.
struct MatrixKernels {
  // y = weights x, for x of (inputs, columns). The rows of x and y lie `pitch` apart.
  void (*multiply)(const double* weights, size_t outputs, size_t inputs, size_t weight_pitch,
                   const double* x, size_t columns, size_t pitch, double* y);
  // In place, for a positive definite matrix whose eigenvalues are of the order of 1.
  void (*invert)(double* matrix, size_t size, size_t pitch);
  // y = weights x, for an even number of weights that sum to 1. A constant column stays exact.
  void (*interpolate)(const double* weights, size_t rows, const double* x, size_t columns,
                      size_t pitch, double* y);
};

// Square matrices of one size, padded as for MatrixKernels. Only the upper triangle of a result
// counts.
struct SymmetricKernels {
  // x = w x w, for symmetric x and w.
  void (*sandwich)(const double* w, double* x, size_t size, size_t pitch, double* scratch);
  // In place, for the upper triangle of a positive definite matrix. The scratch is a matrix and
  // kTileRows rows more.
  void (*invert)(double* x, size_t size, size_t pitch, double* scratch);
};

constexpr size_t kPanel = 3;

// Twice as many matrices C as a vector holds doubles, as packed upper triangles `pitch` apart.
struct TangentLanes {
  size_t size, pitch;          // the second is a multiple of 2 kMaxLanes
  const float* root;           // R, whole, padded with zeros to a multiple of kPanel
  const float *mean, *metric;  // M and P, packed
  float *triangles, *scales;   // each C, and each s = P . C
  float* scratch;              // aligned vectors: pitch + 2 (size + kPanel)^2
};

struct CongruenceKernels {
  // Replaces each C by -2 s R inverse(C + s M) R, less its mean eigenvalue.
  void (*tangents)(const TangentLanes&);
};

// A block is pitch x pitch, a multiple of kMaxLanes. Whole vectors cover its lower triangle.
struct GramKernels {
  // block += y' y, or block = y' y if `fresh`. y is filtered strips.
  void (*add_products)(const double* y, size_t times, size_t channels, size_t pitch, bool fresh,
                       double* block);
  // total += weight times the sum of `count` blocks
  void (*add_blocks)(const double* blocks, size_t count, size_t channels, size_t pitch,
                     double weight, double* total);
  // The same product, written out whole as (channels, channels).
  void (*unpack)(const double* blocks, size_t count, size_t channels, size_t pitch, double weight,
                 double* matrix);
  // sums += y over time. It has room for whole strips.
  void (*add_sums)(const double* y, size_t times, size_t channels, double* sums);
};

struct TrialKernels {
  // From one vector of rows, less their first samples, to a strip. Returns whether all are finite.
  bool (*gather)(const double* const* rows, size_t start, size_t times, double* strip);
  bool (*gather_floats)(const float* const* rows, size_t start, size_t times, double* strip);
  // sums[i][j] += y[i] y[j] over time and lane by lane, for j <= i. sums is (strips, strips,
  // kMaxLanes), and the strips are a multiple of kTileRows.
  void (*add_products)(const double* y, size_t times, size_t strips, double* sums);
  // Adds up `count` such sums, and writes each lane's times `gain` as a whole matrix of `size`.
  void (*spread)(const double* sums, size_t count, size_t size, size_t strips, double gain,
                 double* out, size_t lane_stride);
};

constexpr size_t kRowTimes = 256, kRowPitch = kRowTimes + kMaxLanes;

struct RowKernels {
  // row = x - first, for up to kRowTimes, and zeros to the end of a vector. Returns its sum.
  double (*copy)(const double* x, size_t times, double first, double* row);
  double (*copy_floats)(const float* x, size_t times, double first, double* row);
  // sums[i][j] += y[i] . y[j], for j <= i. sums is (rows, rows), for a multiple of kTileRows. The
  // cache is asked for the memory at each row's `ahead`.
  void (*add_products)(const double* y, size_t times, size_t rows, const void* const* ahead,
                       double* sums);
};

constexpr size_t kMostComponents = 4;

// log(weight x density) = height - sharpness (x - mean)^2, and height = log(peak)
struct Component {
  double peak, height, mean, sharpness;
};

// Arrays have room for whole vectors.
struct MixtureKernels {
  // For two or more components, writes the sums of each one's share, share x and share x^2. Returns
  // the log likelihood.
  double (*expect)(const Component*, size_t count, const double* x, size_t n, double* sums);
  // The weighted sum of the log density at mean + spread nodes.
  double (*mean_log_density)(const Component*, size_t count, const double* nodes,
                             const double* weights, size_t n, double mean, double spread);
};

constexpr size_t kMaxArOrder = 32;

// Up to one vector of rows. Lanes past the last row repeat that row's pointers.
struct RlsRows {
  // (field, lane): scale, trace B, samples still to hold; a, h and B h by turns; B's lower triangle
  double* state;
  size_t state_pitch, rows, order, times;
  double growth;   // 1 + the update coefficient
  double missing;  // the error to report while an estimate is held
  const double* input[kMaxLanes];
  double* estimates[kMaxLanes];
  double* errors[kMaxLanes];  // or nulls
};

struct RlsKernels {
  void (*adapt)(const RlsRows&);
};

// A value that enters a sorted window, or leaves it.
struct Change {
  double value;
  std::uint32_t place;  // how many of the window's values lie below it
  std::uint32_t enters;
};

constexpr size_t kMergeSlack = 4 * kMaxLanes;  // how far past their ends arrays are touched

struct SpacingKernels {
  // How many of the values, and how many of the n sorted ones, lie below each value. All arrays
  // have slack, and `sorted` is followed by kMergeSlack infinities.
  void (*rank)(const double* values, size_t count, const double* sorted, size_t n, int* ranks,
               int* places);
  // Applies changes in rising order.
  void (*merge)(const double* sorted, size_t n, const Change* changes, size_t count, double* out);
  // The sum of log((sorted[i + m] - sorted[i]) / 2^exponent), or false if a product of 16 gaps
  // underflows. None may overflow.
  bool (*sum_log_gaps)(const double* sorted, size_t n, size_t m, int exponent, double* sum);
};

constexpr size_t kMaxBurgOrder = 64;

// Up to one vector of windows. Lanes past the last repeat it.
struct BurgWindows {
  const double* input[kMaxLanes];
  size_t count, length, order;
  bool demean;
  // Aligned vectors: for 2 (length + lanes), or for the frequencies, bins and slack.
  double* scratch;
};

struct BurgBins {
  const double* phasors;  // (frequencies and slack, order, 2): the cosine and sine of each delay
  size_t frequencies;
  const size_t* index;  // (count, points): each bin's frequencies
  size_t count, points;
};

struct BurgKernels {
  void (*coefficients)(const BurgWindows&, double* a, double* residuals);
  void (*spectrum)(const BurgWindows&, const BurgBins&, double* power);
};

constexpr double kLeastCurvature = 1e-12;

// Each array has `pitch` values, a multiple of kMaxLanes. An error plus `up` is the objective's
// slope as that dual rises, and plus `down` as it falls. They are infinite at a bound.
struct SvrState {
  size_t pitch;
  double* errors;
  const double *up, *down, *diagonal;
};

struct Extreme {
  double value;
  size_t place;
};

struct SvrKernels {
  // errors += step (raised - lowered). Returns minus the least slope up, and gives the highest
  // down.
  Extreme (*move)(const SvrState&, const double* raised, const double* lowered, double step,
                  double* highest);
  // The dual whose fall gains most, as the one of that row and slope rises.
  size_t (*partner)(const SvrState&, const double* row, size_t raised, double slope);
};

struct Kernels {
  size_t lanes;
  const ArrayKernels* arrays;
  const PairKernels* pairs;
  const BoxKernels* boxes;
  const CascadeKernels* cascades;
  const MatrixKernels* matrices;
  const GramKernels* gram;
  const RlsKernels* rls;
  const SpacingKernels* spacings;
  const BurgKernels* burg;
  const TrialKernels* trials;
  const RowKernels* rows;
  const MixtureKernels* mixtures;
  const SvrKernels* svr;
  const SymmetricKernels* symmetric;
  const CongruenceKernels* congruences;
};

// The table of the active instruction set.
const Kernels& kernels();

}  // namespace bcimi
