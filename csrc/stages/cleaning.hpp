// The stage around a Cleaner. Its settings have the signal's `sfreq`.
#pragma once

#include "signal/cleaner.hpp"
#include "stages/stage.hpp"

namespace bcimi {

// A number of the settings that must lie in [low, high].
inline double bounded(Settings& s, const std::string& key, double low, double high) {
  const double value = s.number(key);
  require(low <= value && value <= high, key + " is out of its range");
  return value;
}

template <class Kind>
class Cleaning : public Stage {
 public:
  explicit Cleaning(Settings& s)
      : in_(s.signal()),
        cleaner_(typename Kind::Options(s), bounded(s, "sfreq", 1e-3, 1e6), in_.width, s.budget) {
    out = {Port::signal, in_.width};
  }

  void process(const Block& block) override {
    cleaner_.process(in_.data, in_.pitch, block.times, out.data);
  }

  void reset() override { cleaner_.reset(); }
  void start_trial() override { cleaner_.start_trial(); }
  void carry(State& state) override { cleaner_.carry(state); }
  const Cleaner* cleaner() const override { return &cleaner_; }

 private:
  const Port& in_;
  Kind cleaner_;
};

}  // namespace bcimi
