// Runs the model files named on the command line, on every instruction set. That their output is
// right, the Python tests show.
#include <cstring>
#include <filesystem>
#include <fstream>

#include "bcimi/decoder.hpp"
#include "bcimi/runtime.hpp"
#include "engine/archive.hpp"
#include "engine/engine.hpp"
#include "tests/check.hpp"

namespace {

constexpr size_t kTimes = 2500;

struct Output {
  explicit Output(const bcimi_decoder* decoder)
      : windows((kTimes - bcimi_decoder_window(decoder)) / bcimi_decoder_step(decoder) + 1),
        control(windows.size() * bcimi_decoder_axes(decoder)),
        proba(windows.size() * bcimi_decoder_classes(decoder)) {}

  bool operator==(const Output& other) const {
    return control == other.control && proba == other.proba &&
           !std::memcmp(windows.data(), other.windows.data(), windows.size() * sizeof windows[0]);
  }

  std::vector<bcimi_window> windows;
  Values control, proba;
};

// (channels, kTimes) that a float holds exactly, with a gap, a stuck channel and one that is lost.
Values faulty(size_t channels) {
  Values x = noise(channels * kTimes);
  for (double& value : x) value = static_cast<float>(10 * value);
  x[900] = std::nan("");
  std::fill_n(&x[1000], 400, std::nan(""));
  std::fill_n(&x[x.size() - 900], 30, 4.0);
  return x;
}

// Each chunk is an array of exactly its size, so that the sanitizers see any overrun.
Output decode(bcimi_decoder* decoder, const Values& x, size_t longest, bool interleaved) {
  const size_t channels = bcimi_decoder_channels(decoder), axes = bcimi_decoder_axes(decoder);
  Output out(decoder);
  std::mt19937 random(0);
  size_t done = 0;
  OK_WITHOUT_ALLOCATING(bcimi_decoder_reset(decoder));
  for (size_t start = 0, times, count; start < kTimes; start += times, done += count) {
    times = std::min(kTimes - start, longest < kTimes ? random() % (longest + 1) : kTimes);
    Values rows(channels * times);
    std::vector<float> frames(rows.size());
    for (size_t k = 0; k < rows.size(); ++k) {
      rows[k] = x[k / times * kTimes + start + k % times];
      frames[k % times * channels + k / times] = static_cast<float>(rows[k]);
    }
    const auto call = [&](auto process, const auto& samples) {
      return process(decoder, samples.data(), times, out.windows.data() + done,
                     out.control.data() + done * axes,
                     out.proba.data() + done * bcimi_decoder_classes(decoder),
                     out.windows.size() - done, &count);
    };
    OK_WITHOUT_ALLOCATING(interleaved ? call(bcimi_decoder_process_interleaved, frames)
                                      : call(bcimi_decoder_process, rows));
  }
  CHECK(done == out.windows.size());
  return out;
}

void test_model(const std::string& path) {
  bcimi_decoder* decoder;
  OK(bcimi_decoder_open(path.c_str(), &decoder));
  if (!decoder) return;
  const size_t channels = bcimi_decoder_channels(decoder);
  CHECK(bcimi_decoder_channel_name(decoder, channels - 1) &&
        !bcimi_decoder_channel_name(decoder, channels));
  const Values x = faulty(channels);
  const Output whole = decode(decoder, x, kTimes, false);
  const auto valid = std::count_if(whole.windows.begin(), whole.windows.end(),
                                   [](const bcimi_window& window) { return window.valid; });
  CHECK(valid > 0 && static_cast<size_t>(valid) < whole.windows.size());
  CHECK(decode(decoder, x, 3, false) == whole);
  CHECK(decode(decoder, x, 300, true) == whole);

  // A model with channels to spare names the lost one.
  Output early(decoder);
  size_t ignored;
  Values head(channels * 1400);
  for (size_t c = 0; c < channels; ++c) std::copy_n(&x[c * kTimes], 1400, &head[c * 1400]);
  OK(bcimi_decoder_reset(decoder));
  OK(bcimi_decoder_process(decoder, head.data(), 1400, early.windows.data(), nullptr, nullptr,
                           early.windows.size(), &ignored));
  const bool spares = channels >= 4 && path.find("published") == std::string::npos;
  CHECK(bcimi_decoder_channel_status(decoder, 0) ==
        (spares ? BCIMI_CHANNEL_DEAD : BCIMI_CHANNEL_GOOD));

  // A short array consumes nothing, and only a cued decoder starts afresh with a trial.
  Output again(decoder);
  size_t count = 0;
  OK(bcimi_decoder_reset(decoder));
  CHECK(bcimi_decoder_process(decoder, x.data(), kTimes, again.windows.data(), nullptr, nullptr, 1,
                              &count) == BCIMI_OUTPUT_TOO_SMALL);
  OK(bcimi_decoder_process(decoder, x.data(), kTimes, again.windows.data(), nullptr, nullptr, count,
                           &count));
  CHECK(again.windows.back().control == whole.windows.back().control);
  OK_WITHOUT_ALLOCATING(bcimi_decoder_start_trial(decoder));
  const size_t step = bcimi_decoder_step(decoder);
  OK(bcimi_decoder_process(decoder, x.data(), step, again.windows.data(), nullptr, nullptr, 1,
                           &count));
  CHECK(count == 1 && (again.windows[0].time == 0) == bcimi_decoder_is_cued(decoder));
  CHECK(bcimi_decoder_set_sensitivity(decoder, 1) == BCIMI_INVALID_ARGUMENT);  // these have none
  bcimi_decoder_destroy(decoder);

  // The C++ class; and the engine as Python calls it, with threads.
  const std::string bytes = read_bytes(path);
  bcimi::Decoder moved = bcimi::Decoder::load(bytes.data(), bytes.size());
  bcimi::Decoder(std::move(moved))
      .process(x.data(), kTimes, again.windows.data(), again.control.data(), again.proba.data());
  CHECK(again == whole);
  const bcimi::Members members = bcimi::unzip(bytes);
  bcimi::Engine engine(members.at("model.json"), bcimi::arrays_among(members));
  engine.process<double>({x.data(), kTimes, 1, kTimes},
                         {again.windows.data(), again.control.data(), again.proba.data()});
  CHECK(again == whole);
}

bool says(const char* words) { return std::strstr(bcimi_last_error(), words); }

void test_files(const std::string& path) {
  const std::string bytes = read_bytes(path), name = "mod\xc3\xa8le \xe8\x84\xb3.bcimi";
  bcimi_decoder* decoder;
  std::ofstream(std::filesystem::u8path(name), std::ios::binary) << bytes;
  OK(bcimi_decoder_open(name.c_str(), &decoder));
  bcimi_decoder_destroy(decoder);
  std::filesystem::remove(std::filesystem::u8path(name));
  CHECK(bcimi_decoder_open(name.c_str(), &decoder) == BCIMI_CANNOT_READ && !decoder &&
        says(name.c_str()));
  CHECK(bcimi_decoder_open(".", &decoder) == BCIMI_CANNOT_READ);
  CHECK(bcimi_decoder_open(nullptr, &decoder) == BCIMI_INVALID_ARGUMENT);
  CHECK(bcimi_decoder_load(nullptr, 0, &decoder) == BCIMI_BAD_MODEL && says("not a bcimi model"));
  CHECK(bcimi_decoder_load(bytes.data(), bytes.size() - 1, &decoder) == BCIMI_BAD_MODEL &&
        says("cut off"));
  CHECK(bcimi_decoder_load(bytes.data(), SIZE_MAX, &decoder) == BCIMI_BAD_MODEL && says("256 MiB"));
  CHECK(bcimi_decoder_reset(nullptr) == BCIMI_INVALID_ARGUMENT && !bcimi_decoder_channels(nullptr));
}

// A ramp from 0 to 1 is the task's score, so the first event's time shows the threshold.
void test_sensitivity() {
  const Values one = {1}, both = {0, 1}, zeros = {0, 0}, rates = {4, 1, 1, 0.25};
  const Values log_odds = {-1, 0, 1, 3};
  const bcimi::Arrays arrays = {
      {"one", {{1, 1}, one.data()}},       {"both", {{2, 1}, both.data()}},
      {"none", {{2, 1}, zeros.data()}},    {"zeros", {{2}, zeros.data()}},
      {"zero", {{1}, zeros.data()}},       {"rates", {{4}, rates.data()}},
      {"log_odds", {{4}, log_odds.data()}}};
  bcimi::Engine engine(R"({"format": "bcimi model", "version": 2, "sfreq": 1000, "ch_names": [""],
    "classes": ["rest", "task"], "axes": [], "window": 1, "step": 1, "stages": [
    {"kind": "last_sample", "name": "control"},
    {"kind": "affine", "name": "checks", "weights": {"array": "none"}, "offsets": {"array": "zeros"}},
    {"kind": "affine", "name": "proba", "inputs": ["control"], "weights": {"array": "both"},
     "offsets": {"array": "zeros"}},
    {"kind": "commands", "name": "events", "rest": 0, "threshold": 0.1, "dwell": 0, "refractory": 0,
     "rates": {"array": "rates"}, "log_odds": {"array": "log_odds"}}]})",
                       arrays);
  Values ramp(1000);
  for (size_t t = 0; t < ramp.size(); ++t) ramp[t] = static_cast<double>(t) / 1000;
  std::vector<bcimi_window> windows(ramp.size());
  for (const auto& [rate, level] : {std::pair(9., -1.), {2, -0.5}, {1, 1}, {0.5, 2}, {0, 3}}) {
    const long long before = allocations;
    engine.graph.set_sensitivity(rate);
    CHECK(allocations == before);
    engine.reset();
    engine.process<double>({ramp.data(), 1000, 1, 1000}, {windows.data(), nullptr, nullptr});
    const auto first = std::find_if(windows.begin(), windows.end(),
                                    [](const bcimi_window& window) { return window.event == 1; });
    CHECK(first != windows.end() && std::abs(first->time - 1 / (1 + std::exp(-level))) < 0.003);
  }
}

// Wide enough that the covariances, the tangent maps and the spectra are worth threads.
void test_threads() {
  const size_t n = 48;
  const Values sos = {0.5, 0, -0.5, 1, -0.1, 0.3, 0.5, 0, -0.5, 1, -0.4, 0.3},
               x = noise(n * kTimes);
  const Values centers = {0.1, 0.2}, ones(2 * n * n, 1), support = noise(999 * 2 * n);
  Values view(n), whiteners(2 * n * n);
  for (size_t i = 0; i < n; ++i) {
    view[i] = static_cast<double>(i);
    whiteners[i * (n + 1)] = whiteners[n * n + i * (n + 1)] = 1;
  }
  const bcimi::Arrays arrays = {{"sos", {{2, 1, 6}, sos.data()}},
                                {"view", {{n}, view.data()}},
                                {"whiteners", {{2, n, n}, whiteners.data()}},
                                {"centers", {{2}, centers.data()}},
                                {"ones", {{n}, ones.data()}},
                                {"support", {{999, n}, support.data()}},
                                {"duals", {{1, 999}, support.data()}},
                                {"one", {{1}, ones.data()}},
                                {"weights", {{1, n * (n + 1) + 1}, ones.data()}}};
  const char* document = R"({"format": "bcimi model", "version": 2, "sfreq": 100, "classes": [],
    "axes": [], "window": 200, "step": 20, "stages": [
    {"kind": "channel_checks", "name": "checks", "watched": {"array": "ones"}, "repeats": 6, "memory": 9},
    {"kind": "window_covariance", "inputs": ["input"], "sos": {"array": "sos"}},
    {"kind": "tangent_map", "name": "vectors", "view": {"array": "view"},
     "whiteners": {"array": "whiteners"}, "shrinkage": 0.01},
    {"kind": "burg_spectra", "inputs": ["input"], "order": 16, "centers": {"array": "centers"},
     "width": 0.01, "points": 3},
    {"kind": "rbf", "name": "y", "columns": {"array": "view"}, "mean": {"array": "ones"},
     "gain": {"array": "ones"}, "support": {"array": "support"}, "weights": {"array": "duals"},
     "offsets": {"array": "one"}},
    {"kind": "affine", "name": "control", "inputs": ["vectors", "y"],
     "weights": {"array": "weights"}, "offsets": {"array": "one"}}], "ch_names": ["")";
  std::string text = document;
  for (size_t c = 1; c < n; ++c) text += ", \"\"";
  Values control[2];
  for (const int threads : {1, 3}) {
    bcimi::set_num_threads(threads);
    bcimi::Engine engine(text + "]}", arrays);
    std::vector<bcimi_window> windows(engine.graph.completes(kTimes));
    Values& own = control[threads > 1] = Values(windows.size());
    const long long before = allocations;
    engine.process<double>({x.data(), kTimes, 1, kTimes}, {windows.data(), own.data(), nullptr});
    CHECK(windows.back().valid && (allocations > before) == (threads > 1));
  }
  CHECK(control[0] == control[1]);
}

}  // namespace

int main(int count, char** paths) {
  CHECK(count > 1);
  for (const std::string& isa : bcimi::available_isas()) {
    bcimi::use_isa(isa);
    test_threads();
    for (int k = 1; k < count; ++k) test_model(paths[k]);
  }
  test_sensitivity();
  if (count > 1) test_files(paths[1]);
  return summary();
}
