#include "bcimi/spacing.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"
#include "runtime/state.hpp"
#include "runtime/threads.hpp"
#include "signal/window_clock.hpp"

namespace bcimi {
namespace {

using Limits = std::numeric_limits<double>;
constexpr size_t kMostRanked = 256;  // ranking by counting is quadratic

Spacing resolved(Spacing spacing, size_t n) {
  if (!spacing.m) spacing.m = static_cast<size_t>(std::lround(std::sqrt(static_cast<double>(n))));
  if (n < 2 || spacing.m >= n) throw std::invalid_argument("m must be less than the sample's size");
  return spacing;
}

// A missing sample sorts last, as infinity.
double sortable(double x) { return std::abs(x) <= Limits::max() ? x : Limits::infinity(); }

// For ties, and for gaps too small or large to multiply.
double sum_log_gaps_one_by_one(const double* sorted, size_t n, size_t m, double scale) {
  double sum = 0, least = Limits::infinity(), ties = 0;
  for (size_t i = 0; i + m < n; ++i) {
    const double gap = sorted[i + m] * scale - sorted[i] * scale;
    if (gap > 0) {
      sum += std::log(gap);
      least = std::min(least, gap);
    } else {
      ++ties;
    }
  }
  return sum + ties * std::log(least);
}

// Eq. 6 and 7 for samples of one size.
class Estimator {
 public:
  Estimator(size_t n, Spacing spacing)
      : n_(n),
        spacing_(spacing),
        count_(static_cast<double>(n)),
        offset_(std::log((count_ + 1) / static_cast<double>(spacing.m))) {}

  double operator()(const double* sorted) const {
    const double low = sorted[0], high = sorted[n_ - 1];
    if (!std::isfinite(low) || !std::isfinite(high)) return Limits::quiet_NaN();
    if (low == high) return std::log(Limits::min());
    const int exponent = std::clamp(std::ilogb(high - low), -1000, 1000);
    double sum;
    if (std::abs(exponent) > kMostExponent ||
        !kernels().spacings->sum_log_gaps(sorted, n_, spacing_.m, exponent, &sum)) {
      sum = sum_log_gaps_one_by_one(sorted, n_, spacing_.m, std::ldexp(1.0, -exponent));
    }
    const double scaled = sum / static_cast<double>(n_ - spacing_.m) + offset_;
    if (!spacing_.normalize) return scaled + exponent * std::log(2.0);
    const double scale = std::ldexp(1.0, -exponent);
    const PowerSums sums =
        kernels().arrays->power_sums(sorted, n_, {scale, sorted[n_ / 2] * scale, 1});
    return scaled - std::log((sums.second - sums.first * sums.first / count_) / (count_ - 1)) / 2;
  }

 private:
  static constexpr int kMostExponent = 60;  // of the range, for a product of 16 gaps to be finite

  size_t n_;
  Spacing spacing_;
  double count_, offset_;
};

// From `step` values that leave a sorted window, and as many that enter, to changes in rising
// order.
void order_by_sorting(const double* values, size_t step, const double* sorted, size_t n,
                      Change* changes) {
  for (size_t i = 0; i < 2 * step; ++i) changes[i] = {values[i], 0, i >= step};
  std::sort(changes, changes + 2 * step, [](Change a, Change b) { return a.value < b.value; });
  std::uint32_t place = 0;
  for (Change* change = changes; change < changes + 2 * step; ++change) {
    while (place < n && sorted[place] < change->value) ++place;
    change->place = place;
  }
}

void order_by_counting(const double* values, size_t step, const double* sorted, size_t n,
                       Change* changes) {
  const size_t count = 2 * step;
  int ranks[kMostRanked], places[kMostRanked];
  kernels().spacings->rank(values, count, sorted, n, ranks, places);
  if (static_cast<size_t>(std::accumulate(ranks, ranks + count, 0)) < count * (count - 1) / 2) {
    int tied[kMostRanked] = {};  // equal values share a rank
    for (size_t i = 0; i < count; ++i) ranks[i] += tied[ranks[i]]++;
  }
  const auto change = [&](size_t i) {
    return Change{values[i], static_cast<std::uint32_t>(places[i]), i >= step};
  };
  for (size_t i = 0; i < step; ++i) {  // two at a time, so that loads need not wait for stores
    const int leaves = ranks[i], enters = ranks[step + i];
    const Change old = change(i), fresh = change(step + i);
    changes[leaves] = old;
    changes[enters] = fresh;
  }
}

}  // namespace

void spacing_entropy(const double* x, size_t rows, size_t n, Spacing spacing, double* entropies) {
  const Estimator entropy_of(n, resolved(spacing, n));
  const size_t batch = divide_up(4096, n);
  parallel_for(divide_up(rows, batch), 2.0 * static_cast<double>(rows * n), [&](size_t task) {
    std::vector<double> copy;
    for (size_t row = task * batch; row < std::min(rows, (task + 1) * batch); ++row) {
      const double* values = x + row * n;
      if (std::adjacent_find(values, values + n, [](double a, double b) { return !(a <= b); }) !=
          values + n) {
        copy.resize(n);
        std::transform(values, values + n, copy.begin(), sortable);
        std::sort(copy.begin(), copy.end());
        values = copy.data();
      }
      entropies[row] = entropy_of(values);
    }
  });
}

struct SlidingSpacingEntropy::Row {
  Buffer<double> sorted, spare;
  std::vector<Change> changes;
  bool is_sorted = false;  // whether `sorted` holds the window before the next
};

SlidingSpacingEntropy::SlidingSpacingEntropy(size_t window, size_t step, Spacing spacing,
                                             size_t channels)
    : window_(window),
      step_(step),
      channels_(channels),
      ring_size_(window + std::min(step, window)),
      spacing_(resolved(spacing, window)),
      state_(1 + channels * ring_size_) {
  if (!step || !channels) throw std::invalid_argument("step and channels must be at least 1");
  if (window > INT32_MAX) throw std::invalid_argument("the window is too long");
  const size_t room = ring_size_ + kMergeSlack + 1;
  for (size_t c = 0; c < channels; ++c) {
    rows_.push_back({{room, 0}, {room, 0}, std::vector<Change>(2 * std::min(step, window))});
  }
}

SlidingSpacingEntropy::~SlidingSpacingEntropy() = default;

size_t SlidingSpacingEntropy::completes(size_t times) const {
  const WindowClock clock(window_, step_);
  const auto position = static_cast<std::uint64_t>(state_[0]);
  return as_size(clock.closed(position + times) - clock.closed(position));
}

std::vector<double> SlidingSpacingEntropy::save() const { return state_; }

void SlidingSpacingEntropy::restore(const std::vector<double>& state) {
  reset();
  split(state, {&state_});
}

void SlidingSpacingEntropy::reset() {
  state_[0] = 0;
  for (Row& row : rows_) row.is_sorted = false;
}

// Sorts the window that ends before ring[end].
void SlidingSpacingEntropy::slide(Row& row, const double* ring, size_t end) const {
  const auto copy = [&](size_t back, size_t count, double* out) {
    const size_t at = end >= back ? end - back : end + ring_size_ - back;
    const size_t before_wrap = std::min(count, ring_size_ - at);
    std::copy_n(ring, count - before_wrap, std::copy_n(ring + at, before_wrap, out));
  };
  if (!row.is_sorted || 2 * step_ > window_) {
    copy(window_, window_, row.sorted.data());
    std::sort(row.sorted.data(), row.sorted.data() + window_);
    row.is_sorted = true;
    return;
  }
  double* values = row.spare.data();  // those that leave, then those that enter
  copy(window_ + step_, step_, values);
  copy(step_, step_, values + step_);
  std::fill_n(&row.sorted[window_], kMergeSlack, Limits::infinity());
  const auto order = 2 * step_ <= kMostRanked ? order_by_counting : order_by_sorting;
  order(values, step_, row.sorted.data(), window_, row.changes.data());
  kernels().spacings->merge(row.sorted.data(), window_, row.changes.data(), 2 * step_,
                            row.spare.data());
  std::swap(row.sorted, row.spare);
}

void SlidingSpacingEntropy::process(const double* x, std::ptrdiff_t stride, size_t times,
                                    double* entropies) {
  const size_t windows = completes(times);
  const Estimator entropy_of(window_, spacing_);
  const auto start = static_cast<std::uint64_t>(state_[0]);
  const std::uint64_t first = WindowClock(window_, step_).closed(start);
  parallel_for(
      channels_, static_cast<double>(channels_ * windows * (window_ + 40 * step_)), [&](size_t c) {
        const double* samples = x + static_cast<std::ptrdiff_t>(c) * stride;
        double* ring = &state_[1 + c * ring_size_];
        std::uint64_t position = start;
        size_t at = as_size(start % ring_size_);
        const auto take_until = [&](std::uint64_t end) {
          while (position < end) {
            const size_t count = std::min(as_size(end - position), ring_size_ - at);
            const double* next = samples + (position - start);
            std::transform(next, next + count, ring + at, [](double v) { return sortable(v); });
            position += count;
            at = at + count < ring_size_ ? at + count : 0;
          }
        };
        for (size_t k = 0; k < windows; ++k) {
          take_until((first + k) * step_ + window_);
          slide(rows_[c], ring, at);
          entropies[c * windows + k] = entropy_of(rows_[c].sorted.data());
          if (k % 1024 == 1023) poll_interrupt();
        }
        take_until(start + times);
      });
  state_[0] += static_cast<double>(times);
}

}  // namespace bcimi
