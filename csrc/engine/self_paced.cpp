// A bcimi_self_paced_model, restated as the stages that the engine runs.
#include "bcimi/self_paced.hpp"

#include <cfloat>
#include <locale>
#include <sstream>

#include "engine/engine.hpp"

namespace bcimi {
namespace {

std::string unnamed(size_t count) {
  std::string list = "[\"\"";
  while (--count) list += ",\"\"";
  return list + "]";
}

double finite(double x) { return std::clamp(x, -DBL_MAX, DBL_MAX); }

std::string document(const bcimi_self_paced_model& m) {
  std::ostringstream json;
  json.imbue(std::locale::classic());
  json.precision(17);
  json << R"({"format": "bcimi model", "version": 2, "axes": [], "sfreq": )" << m.sfreq
       << R"(, "ch_names": )" << unnamed(m.channels) << R"(, "classes": )" << unnamed(m.classes)
       << R"(, "rest": )" << m.rest << R"(, "window": )" << m.window << R"(, "step": )" << m.step
       << R"(, "stages": [
    {"kind": "channel_checks", "name": "checks", "watched": {"array": "alive"}, "repeats": )"
       << m.stuck << R"(, "memory": )" << m.window << R"(, "limit": )" << finite(m.reject) << R"(},
    {"kind": "mix", "inputs": ["input"], "weights": {"array": "spatial"}},
    {"kind": "filter", "sos": {"array": "sos"}},
    {"kind": "window_power"},
    {"kind": "log", "name": "logs", "floor": 1e-20},
    {"kind": "gate", "inputs": ["logs", "checks"], "faults": ["missing", "flat"]},
    {"kind": "affine", "name": "z", "weights": {"array": "r"}, "offsets": {"array": "intercept"}},
    {"kind": "affine", "name": "control", "weights": {"array": "gain"}, "offsets": {"array": "zero"}},
    {"kind": "lookup", "name": "proba", "inputs": ["z"],
     "knots": {"array": "knots"}, "table": {"array": "posterior"}},
    {"kind": "affine", "name": "task", "weights": {"array": "rest"}, "offsets": {"array": "one"}},
    {"kind": "gate", "name": "strength", "inputs": ["task", "checks"], "faults": ["stuck", "artifact"]},
    {"kind": "commands", "name": "events", "inputs": ["strength", "proba"], "rest": )"
       << m.rest << R"(, "threshold": )" << finite(m.threshold) << R"(, "dwell": )"
       << std::min(m.dwell, kLargestCount) << R"(, "refractory": )"
       << std::min(m.refractory, kLargestCount) << "}]}";
  return json.str();
}

}  // namespace

class SelfPacedDecoder::Stream : public Engine {
  using Engine::Engine;
};

SelfPacedDecoder::SelfPacedDecoder(const bcimi_self_paced_model& m) {
  require(m.format == 1, "this model needs a newer bcimi");
  require(m.channels && m.rest < m.classes && m.classes <= 1 << 16 && m.spatial && m.sos &&
              m.weights && m.knot_values && m.posterior && m.alive,
          "the model is incomplete; write it with `bcimi export --c`");
  const std::vector<double> alive(m.alive, m.alive + m.channels);
  std::vector<double> less_rest(m.classes);
  less_rest[m.rest] = -1;
  const double zero = -m.origin * m.gain, one = 1;
  const Arrays arrays = {{"alive", {{m.channels}, alive.data()}},
                         {"spatial", {{m.features, m.channels}, m.spatial}},
                         {"sos", {{m.features, m.sections, 6}, m.sos}},
                         {"r", {{1, m.features}, m.weights}},
                         {"intercept", {{1}, &m.intercept}},
                         {"gain", {{1, 1}, &m.gain}},
                         {"zero", {{1}, &zero}},
                         {"knots", {{m.knots}, m.knot_values}},
                         {"posterior", {{m.classes, m.knots}, m.posterior}},
                         {"rest", {{1, m.classes}, less_rest.data()}},
                         {"one", {{1}, &one}}};
  stream_ = std::make_unique<Stream>(document(m), arrays);
}

SelfPacedDecoder::~SelfPacedDecoder() = default;

size_t SelfPacedDecoder::completes(size_t times) const { return stream_->graph.completes(times); }

void SelfPacedDecoder::process(const double* x, size_t times, bcimi_window* windows,
                               double* proba) {
  const OneThread alone;
  const Samples<double> samples = {x, static_cast<std::ptrdiff_t>(times), 1, times};
  stream_->process(samples, {windows, nullptr, proba});
}

void SelfPacedDecoder::reset() { stream_->graph.reset(); }

}  // namespace bcimi
