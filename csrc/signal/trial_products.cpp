#include "signal/trial_products.hpp"

#include <algorithm>
#include <atomic>
#include <stdexcept>
#include <vector>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"
#include "runtime/threads.hpp"
#include "signal/cascade.hpp"
#include "signal/row_products.hpp"

namespace bcimi {
namespace {

// In shorter trials, adding up a vector's lanes costs more than transposing the samples.
constexpr size_t kShortestRow = 64;

// How sums and strips are laid out. With few channels a strip is a channel, its lanes are kMaxLanes
// trials, and a last strip of ones gives the sums. Many would outgrow the first cache so, and there
// the lanes are the channels of one trial.
struct Layout {
  Layout(size_t channels, bool centred)
      : wide(channels >= 24),
        trials(wide ? 1 : kMaxLanes),
        rows(round_up(channels * trials, kMaxLanes)),
        strips(wide ? rows / kMaxLanes : round_up(channels + centred, kTileRows)),
        pitch(wide ? odd_pitch(channels) : strips),
        sums_row(wide ? pitch : channels),
        block((pitch + wide) * pitch * trials) {}

  bool wide;
  size_t trials, rows, strips, pitch, sums_row, block;
};

// Some bands of a layout's trials at a time.
class Group : Layout {
 public:
  Group(const TrialArray& x, const std::vector<double>* cascades, size_t bands, size_t sections,
        const TrialWindows& windows)
      : Layout(x.channels, windows.centred),
        x_(x),
        windows_(windows),
        cascades_(cascades),
        bands_(bands),
        sections_(sections),
        n_(x.channels),
        raw_(strips * kStrip, 0),
        filtered_(sections ? strips * kStrip : 1, 0),
        state_(bands * 2 * sections * rows + 1),
        ring_(bands * windows.hops * block),
        total_(windows.hops > 1 ? block : 1, 0) {
    if (windows.centred && !wide)
      std::fill_n(&(sections ? filtered_ : raw_)[n_ * kStrip], kStrip, 1.0);
  }

  // `out` is of the first trial and band, in an array that has `all_bands`.
  bool run(size_t first, size_t all_bands, double* out) {
    const auto& [count, first_end, hop, hops, centred] = windows_;
    std::fill_n(state_.data(), bands_ * 2 * sections_ * rows, 0.0);
    std::fill_n(ring_.data(), bands_ * hops * block, 0.0);
    size_t t = 0;
    const auto edge = [&](size_t back) { return windows_.first - std::min(windows_.first, back); };
    bool finite = absorb(first, t, edge(hops * hop), nullptr);
    for (size_t k = 0; k < count + hops - 1; ++k) {
      double* const sums = &ring_[k % hops * block];
      for (size_t b = 0; k >= hops && b < bands_; ++b)
        std::fill_n(sums + b * hops * block, block, 0.0);
      const size_t end = k < hops ? edge((hops - 1 - k) * hop) : first_end + (k + 1 - hops) * hop;
      finite &= absorb(first, t, end, sums);
      for (size_t b = 0; k + 1 >= hops && b < bands_; ++b) {
        write(b, std::min(trials, x_.trials - first), count * all_bands * n_ * n_,
              out + ((k + 1 - hops) * all_bands + b) * n_ * n_);
      }
    }
    return finite;
  }

 private:
  bool absorb(size_t first, size_t& t, size_t end, double* sums) {
    constexpr size_t kLongest = 64;  // a tile's strips then stay in the first cache
    const Kernels& table = kernels();
    bool finite = true;
    for (size_t length; t < end; t += length) {
      length = std::min(kLongest, end - t);
      finite &= x_.is_single ? gather(table.trials->gather_floats, first, t, length)
                             : gather(table.trials->gather, first, t, length);
      for (size_t b = 0; b < bands_; ++b) {
        if (sections_) {
          const Cascades cascades = {
              cascades_[b].data(), kMaxLanes, &state_[b * 2 * sections_ * rows], rows,
              sections_,           length};
          table.cascades->filter_strips(
              {cascades, rows, raw_.data(), kStrip, true, filtered_.data()});
        }
        if (!sums) continue;
        add_products((sections_ ? filtered_ : raw_).data(), length,
                     sums + b * windows_.hops * block);
      }
    }
    poll_interrupt();
    return finite;
  }

  void add_products(const double* y, size_t length, double* sums) const {
    const Kernels& table = kernels();
    if (!wide) return table.trials->add_products(y, length, strips, sums);
    table.gram->add_products(y, length, n_, pitch, false, sums);
    if (windows_.centred) table.gram->add_sums(y, length, n_, sums + sums_row * pitch);
  }

  template <class Sample>
  bool gather(bool (*kernel)(const Sample* const*, size_t, size_t, double*), size_t first,
              size_t start, size_t length) {
    const size_t lanes = kernels().lanes;
    bool finite = true;
    for (size_t row = 0; row < rows; row += lanes) {
      const Sample* inputs[kMaxLanes];
      for (size_t i = 0; i < lanes; ++i) {
        const size_t trial = wide ? first : std::min(first + row % kMaxLanes + i, x_.trials - 1);
        const size_t channel = wide ? std::min(row + i, n_ - 1) : row / kMaxLanes;
        inputs[i] = static_cast<const Sample*>(x_.samples) +
                    static_cast<std::ptrdiff_t>(trial) * x_.trial_stride +
                    static_cast<std::ptrdiff_t>(channel) * x_.channel_stride;
      }
      finite &= kernel(inputs, start, length, &raw_[row / kMaxLanes * kStrip + row % kMaxLanes]);
    }
    return finite;
  }

  void write(size_t band, size_t count, size_t trial_stride, double* out) {
    const double* sums = &ring_[band * windows_.hops * block];
    const double gain = 1 / static_cast<double>(windows_.hop * windows_.hops);
    if (!wide && !windows_.centred && count == trials) {
      return kernels().trials->spread(sums, windows_.hops, n_, pitch, gain, out, trial_stride);
    }
    if (windows_.hops > 1) {
      double* const total = total_.data();
      for (size_t i = 0; i < pitch + wide; ++i) {  // whole strips of the lower triangle
        const size_t length = round_up(std::min(i + 1, pitch) * trials, kMaxLanes);
        for (size_t at = i * pitch * trials, end = at + length; at < end; ++at) {
          total[at] = sums[at] + sums[block + at];
          for (size_t h = 2; h < windows_.hops; ++h) total[at] += sums[h * block + at];
        }
      }
      sums = total;
    }
    if (wide) {
      kernels().gram->unpack(sums, 1, n_, pitch, gain, out);
      const double* const totals = sums + sums_row * pitch;
      for (size_t i = 0; windows_.centred && i < n_; ++i) {
        const double own = totals[i];
        for (size_t j = 0; j < n_; ++j) out[i * n_ + j] -= own * totals[j] * (gain * gain);
      }
      return;
    }
    for (size_t lane = 0; lane < count; ++lane, out += trial_stride) {
      const auto sum = [&](size_t i, size_t j) {
        return gain * sums[(i * pitch + j) * kMaxLanes + lane];
      };
      for (size_t i = 0; i < n_; ++i) {
        for (size_t j = 0; j <= i; ++j) {
          out[i * n_ + j] = out[j * n_ + i] =
              sum(i, j) - (windows_.centred ? sum(n_, i) * sum(n_, j) : 0);
        }
      }
    }
  }

  const TrialArray& x_;
  const TrialWindows& windows_;
  const std::vector<double>* cascades_;
  size_t bands_, sections_, n_;
  Buffer<double> raw_, filtered_, state_, ring_, total_;
};

}  // namespace

bool trial_products(const TrialArray& x, const double* sos, size_t bands, size_t sections,
                    const TrialWindows& windows, double* covariances) {
  if (!bands || sections > kSectionsPerPass || !windows.hop || !windows.hops || !windows.count) {
    throw std::invalid_argument("covariances take a window, and filters of at most 5 sections");
  }
  const bool whole = windows.count == 1 && windows.hops == 1 && windows.hop == windows.first;
  if (whole && windows.centred && !sections && bands == 1 && windows.first >= kShortestRow) {
    return row_products(x, windows.first, covariances);
  }
  std::vector<std::vector<double>> cascades(bands);
  for (size_t b = 0; sections && b < bands; ++b) {
    cascades[b] =
        cascade_coefficients(sos + b * sections * 6, 1, sections, kMaxLanes, Initial::zero);
  }
  // Bands share a pass over the samples, as long as their sums stay in the second cache.
  const size_t n = x.channels, size = windows.count * bands * n * n;
  const size_t together = std::clamp<size_t>((1 << 14) / (n * n), 1, bands);
  const size_t passes = divide_up(bands, together), trials = Layout(n, windows.centred).trials,
               groups = divide_up(x.trials, trials);
  const size_t times = windows.first + (windows.count - 1) * windows.hop;
  const double work = 0.02 * static_cast<double>(x.trials * bands * times * n * (n + 32));
  const size_t tasks = std::min(groups, threads_for(work));
  std::atomic<bool> finite = true;
  parallel_for(tasks * passes, work, [&](size_t task) {
    const size_t band = task / tasks * together;
    Group group(x, &cascades[band], std::min(together, bands - band), sections, windows);
    for (size_t first = task % tasks * trials; first < x.trials; first += tasks * trials) {
      if (!group.run(first, bands, covariances + first * size + band * n * n)) finite = false;
    }
  });
  return finite;
}

}  // namespace bcimi
