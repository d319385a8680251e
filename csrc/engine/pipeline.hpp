// Some of a decoder's stages by themselves. Calibration learns from what they give.
#pragma once

#include <string>
#include <string_view>

#include "engine/graph.hpp"

namespace bcimi {

class Pipeline {
 public:
  // `document` has a window, a step and the stages, and names one of them as its "output". That
  // is a table, or with "signal" a signal, whose window and step are 1.
  Pipeline(std::string_view document, size_t channels, const Arrays& arrays)
      : Pipeline(Fields(Json::parse(document)), channels, arrays) {}

  size_t width() const { return output_.width; }

  // Writes (graph.completes(samples.times), width()), or for a signal (width(), samples.times).
  void process(Samples<double> samples, double* y) {
    graph.process(samples, [&](const Block& block) {
      if (output_.layout == Port::table) {
        y = std::copy_n(output_.data, block.windows * output_.width, y);
        return;
      }
      for (size_t c = 0; c < output_.width; ++c) {
        std::copy_n(output_.row(c), block.times, y + c * samples.times);
      }
      y += block.times;
    });
  }

  Graph graph;

 private:
  Pipeline(Fields fields, size_t channels, const Arrays& arrays)
      : graph(fields, channels, arrays, Budget()),
        output_(fields.has("signal") ? graph.signal(fields.text("output"))
                                     : graph.table(fields.text("output"))) {
    const bool every_sample = graph.clock().window() == 1 && graph.clock().step() == 1;
    require(output_.layout == Port::table || every_sample, "a signal needs windows of one sample");
  }

  const Port& output_;
};

}  // namespace bcimi
