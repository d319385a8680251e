// From a source's samples to a model's: its channels in its order, cleaned and resampled.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/graph.hpp"
#include "signal/resampler.hpp"

namespace bcimi {

class Source {
 public:
  static constexpr size_t kAbsent = ~size_t{0};  // a row that is 0

  // `rows` has the source's row for each of the graph's channels. Rates within 0.1% count as equal.
  Source(const Graph& graph, double from, double to, std::vector<size_t> rows);

  size_t produces(size_t times) const { return resampler_ ? resampler_->produces(times) : times; }
  double delay() const { return resampler_ ? resampler_->delay() : 0; }
  std::uint64_t filled() const;

  // Calls take(Samples<double>) with the model's samples.
  template <class Number, class Take>
  void process(Samples<Number> samples, const Take& take) {
    for (size_t start = 0; start < samples.times; start += Resampler::kAtOnce) {
      const size_t times = std::min(Resampler::kAtOnce, samples.times - start);
      for (size_t c = 0; c < rows_.size(); ++c) {
        double* const y = &first_[c * kPitch];
        if (rows_[c] == kAbsent) {
          std::fill_n(y, times, 0.0);
          continue;
        }
        const Number* x = samples.x +
                          static_cast<std::ptrdiff_t>(rows_[c]) * samples.channel_stride +
                          static_cast<std::ptrdiff_t>(start) * samples.time_stride;
        for (size_t t = 0; t < times; ++t) {
          y[t] = x[static_cast<std::ptrdiff_t>(t) * samples.time_stride];
        }
      }
      take(convert(times));
    }
  }

  // Writes (channels, produces(samples.times)).
  void write(Samples<double> samples, double* y);

  void reset();
  void start_trial();

  // As in FilterBank.
  std::vector<double> save() { return carry(State()); }
  void restore(const std::vector<double>& saved) { carry(State(saved)); }

 private:
  static constexpr size_t kPitch = odd_pitch(Resampler::kAtOnce);
  Samples<double> convert(size_t times);
  std::vector<double> carry(State state);

  std::vector<size_t> rows_;
  Buffer<double> first_, second_;
  std::vector<std::unique_ptr<Cleaner>> cleaners_;
  std::optional<Resampler> resampler_;
};

// The index in `available` of the name, as Python matches channels; or kAbsent. Throws
// std::invalid_argument if several match.
size_t find_channel(const std::string& name, const std::vector<std::string>& available);

}  // namespace bcimi
