// Some of a decoder's stages by themselves. Calibration learns from what they give.
#pragma once

#include <string>
#include <string_view>

#include "engine/graph.hpp"

namespace bcimi {

class Pipeline {
 public:
  // `document` has a window, a step and the stages, and names one of them as its "output".
  Pipeline(std::string_view document, size_t channels, const Arrays& arrays)
      : Pipeline(Fields(Json::parse(document)), channels, arrays) {}

  size_t width() const { return output_.width; }

  // Writes (graph.completes(samples.times), width()).
  void process(Samples<double> samples, double* table) {
    graph.process(samples, [&](const Block& block) {
      table = std::copy_n(output_.data, block.windows * output_.width, table);
    });
  }

  Graph graph;

 private:
  Pipeline(Fields fields, size_t channels, const Arrays& arrays)
      : graph(fields, channels, arrays, Budget()), output_(graph.table(fields.text("output"))) {}

  const Port& output_;
};

}  // namespace bcimi
