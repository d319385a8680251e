// A model at work: its graph, and the last step, which is the same for every decoder.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "bcimi/bcimi.h"
#include "engine/graph.hpp"
#include "engine/source.hpp"

namespace bcimi {

// The last two may be null.
struct Outputs {
  bcimi_window* windows;
  double *control, *proba;
};

// A window is valid if the stage "checks" finds no fault, and "control" and "proba" are finite. If
// they are not, the output says rest, since a NaN could do harm in whatever is being controlled.
// Only a valid window raises one of the "events".
class Engine {
 public:
  // Takes the text of model.json. Throws std::invalid_argument.
  Engine(std::string_view document, const Arrays& arrays);

  // Returns the number of windows.
  template <class Number>
  size_t process(Samples<Number> samples, Outputs outputs) {
    size_t count = 0;
    graph.process(samples, [&](const Block& block) {
      for (size_t k = 0; k < block.windows; ++k) finish(block, k, outputs, count++);
    });
    return count;
  }

  size_t axis_count() const { return control_.width; }

  // A continuous decoder has no trials, and goes on as it was.
  void start_trial() {
    if (cue) graph.start_trial();
  }

  void reset() {
    graph.reset();
    latest_faults = 0;
  }

  // The invalid windows since the last call, and then those with each fault.
  std::vector<size_t> take_faults() {
    const auto counts = std::exchange(fault_counts_, {});
    return {counts.begin(), counts.end()};
  }

  unsigned latest_faults = 0;
  const double sfreq;
  const std::vector<std::string> channel_names, class_names, axis_names;
  const std::optional<size_t> cue;  // for a cued decoder: the samples of a trial before its cue
  Graph graph;

  // A Decoder's input, where that differs from the model's.
  std::unique_ptr<Source> source;
  size_t source_rows = graph.channels();

 private:
  Engine(Fields model, const Arrays& arrays);
  void finish(const Block& block, size_t k, Outputs outputs, size_t row);

  const std::optional<size_t> rest_;
  const Port &checks_, &control_, *proba_, *events_;
  std::array<size_t, 5> fault_counts_ = {};
};

}  // namespace bcimi
