#include "engine/engine.hpp"

#include <cmath>

#include "stages/faults.hpp"

namespace bcimi {
namespace {

constexpr size_t kVersion = 2, kLongestDocument = size_t{1} << 24, kMostNames = 1 << 16;

Fields checked_model(std::string_view document) {
  require(document.size() <= kLongestDocument, "model.json holds over 16 MiB");
  Fields model(Json::parse(document));
  require(model.text("format") == "bcimi model", "the file is not a bcimi model");
  const size_t version = model.count("version", 1);
  const std::string has = "the model has format version " + std::to_string(version);
  require(version <= kVersion, has + ", which is newer than this bcimi's; upgrade bcimi");
  require(version == kVersion, has + "; `bcimi export MODEL --upgrade --out NEW` converts it");
  return model;
}

// A small file cannot claim much memory: 64 MiB, and 4,096 times its coefficients.
Budget budget_for(const Arrays& arrays) {
  double values = 0x1p23;
  for (const auto& named : arrays) values += 4096 * named.second.size();
  return Budget(std::min(values, Budget::kMost));
}

std::optional<size_t> optional_count(Fields& model, const std::string& key, size_t high) {
  return model.has(key) ? std::optional(model.count(key, 0, high)) : std::nullopt;
}

const Port& output(const Graph& graph, const std::string& name, size_t width) {
  const Port& port = graph.table(name);
  require(port.width == width, "the stage " + in_quotes(name) + " must give " +
                                   std::to_string(width) + " columns, not " +
                                   std::to_string(port.width));
  return port;
}

bool is_finite(const Port& port, size_t k) {
  return std::all_of(port.row(k), port.row(k) + port.width,
                     [](double x) { return std::isfinite(x); });
}

}  // namespace

Engine::Engine(std::string_view document, const Arrays& arrays)
    : Engine(checked_model(document), arrays) {}

Engine::Engine(Fields model, const Arrays& arrays)
    : sfreq(model.number("sfreq")),
      channel_names(model.texts("ch_names", kMostNames)),
      class_names(model.texts("classes", kMostNames)),
      axis_names(model.texts("axes", kMostNames)),
      cue(optional_count(model, "cue", kLargestCount)),
      graph(model, channel_names.size(), arrays, budget_for(arrays)),
      rest_(optional_count(model, "rest", kMostNames)),
      checks_(output(graph, "checks", kCheckColumns)),
      control_(output(graph, "control", std::max<size_t>(axis_names.size(), 1))),
      proba_(class_names.empty() ? nullptr : &output(graph, "proba", class_names.size())),
      events_(graph.has("events") ? &output(graph, "events", 1) : nullptr) {
  require(sfreq >= 1e-9, "sfreq must be above 0");
  require(!rest_ || *rest_ < class_names.size(), "rest must be the index of a class");
}

void Engine::finish(const Block& block, size_t k, Outputs outputs, size_t row) {
  const bool present = is_finite(control_, k) && (!proba_ || is_finite(*proba_, k));
  const bool valid = present && *checks_.row(k) == 0;
  const double found = *checks_.row(k);
  latest_faults = found > 0 && found < 16 ? static_cast<unsigned>(found) : 0;
  if (!valid) {
    ++fault_counts_[0];
    for (size_t bit = 0; bit < 4; ++bit) fault_counts_[bit + 1] += latest_faults >> bit & 1;
  }
  const size_t axes = control_.width, classes = class_names.size();
  const double event = valid && events_ ? *events_->row(k) : -1;
  // A trial's rows are its samples, which are timed at their start.
  const std::uint64_t end = block.clock.position() + block.end(k) - (cue ? 1 : 0);
  outputs.windows[row] = {
      static_cast<double>(end) / sfreq, present ? *control_.row(k) : 0, valid,
      event >= 0 && event < static_cast<double>(classes) ? static_cast<int>(event) : -1};
  for (size_t j = 0; outputs.control && j < axes; ++j) {
    outputs.control[row * axes + j] = present ? control_.row(k)[j] : 0;
  }
  for (size_t j = 0; outputs.proba && j < classes; ++j) {
    outputs.proba[row * classes + j] = present ? proba_->row(k)[j]
                                       : rest_ ? j == *rest_
                                               : 1 / static_cast<double>(classes);
  }
}

}  // namespace bcimi
