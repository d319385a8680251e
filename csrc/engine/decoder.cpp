#include "bcimi/decoder.hpp"

#include <cmath>
#include <filesystem>
#include <fstream>

#include "engine/archive.hpp"
#include "engine/engine.hpp"

namespace bcimi {
namespace {

std::string read_file(const std::string& utf8_path) try {
  const auto path = std::filesystem::u8path(utf8_path);
  const std::uintmax_t size = std::filesystem::file_size(path);  // which refuses a folder or a pipe
  if (size > kLargestFile) throw BadModel("a model file holds at most 256 MiB");
  std::string bytes(as_size(size), '\0');
  if (!std::ifstream(path, std::ios::binary)
           .read(bytes.data(), static_cast<std::streamsize>(size))) {
    throw CannotRead("the file cannot be read: " + utf8_path);
  }
  return bytes;
} catch (const std::system_error& error) {
  throw CannotRead(error.code().message() + ": " + utf8_path);
}

// Adaptation leaves model.json as it is, and that holds numbers of the calibration.
std::uint32_t checksum(const Members& members) {
  return members.count("model.json") ? crc32(members.at("model.json")) : 0;
}

template <class Number>
size_t run(Engine& engine, const Number* x, size_t times, bool interleaved, Outputs to) {
  const OneThread alone;
  const auto [across, along] =
      interleaved ? std::pair(size_t{1}, engine.source_rows) : std::pair(times, size_t{1});
  const Samples<Number> samples = {x, static_cast<std::ptrdiff_t>(across),
                                   static_cast<std::ptrdiff_t>(along), times};
  if (!engine.source) return engine.process(samples, to);
  const size_t axes = engine.axis_count(), classes = engine.class_names.size();
  size_t count = 0;
  engine.source->process(samples, [&](Samples<double> own) {
    count +=
        engine.process(own, {to.windows + count, to.control ? to.control + count * axes : nullptr,
                             to.proba ? to.proba + count * classes : nullptr});
  });
  return count;
}

}  // namespace

Decoder Decoder::open(const std::string& utf8_path) {
  const std::string bytes = read_file(utf8_path);
  return load(bytes.data(), bytes.size());
}

Decoder Decoder::load(const void* bytes, size_t size) {
  kernels();  // a wrong BCIMI_ISA is not the model's fault
  try {
    const Members members = unzip({static_cast<const char*>(bytes), size});
    require(members.count("model.json"), "the file is not a bcimi model");
    const std::string_view document = members.at("model.json");
    return Decoder(std::make_unique<Engine>(document, arrays_among(members)), checksum(members));
  } catch (const std::invalid_argument& error) {
    throw BadModel(error.what());
  }
}

void Decoder::store_adaptation(void* bytes, size_t size) const {
  try {
    const Members members = unzip({static_cast<const char*>(bytes), size});
    require(checksum(members) == checksum_, "these bytes are not the decoder's model file");
    overwrite_arrays(static_cast<char*>(bytes), size, engine_->graph.learned());
  } catch (const std::invalid_argument& error) {
    throw BadModel(error.what());
  }
}

Decoder::Decoder(std::unique_ptr<Engine> engine, std::uint32_t checksum)
    : engine_(std::move(engine)), checksum_(checksum) {}
Decoder::Decoder(Decoder&&) noexcept = default;
Decoder& Decoder::operator=(Decoder&&) noexcept = default;
Decoder::~Decoder() = default;

double Decoder::sfreq() const { return engine_->sfreq; }
const std::vector<std::string>& Decoder::channel_names() const { return engine_->channel_names; }
const std::vector<std::string>& Decoder::class_names() const { return engine_->class_names; }
const std::vector<std::string>& Decoder::axis_names() const { return engine_->axis_names; }
size_t Decoder::axes() const { return engine_->axis_count(); }
size_t Decoder::window() const { return engine_->graph.clock().window(); }
size_t Decoder::step() const { return engine_->graph.clock().step(); }
bool Decoder::is_cued() const { return engine_->cue.has_value(); }
size_t Decoder::cue() const { return engine_->cue.value_or(0); }
double Decoder::input_delay() const { return engine_->source ? engine_->source->delay() : 0; }

size_t Decoder::completes(size_t times) const {
  return engine_->graph.completes(engine_->source ? engine_->source->produces(times) : times);
}

std::uint64_t Decoder::filled_samples() const {
  return engine_->graph.filled() + (engine_->source ? engine_->source->filled() : 0);
}

void Decoder::set_input(double sfreq, const std::vector<std::string>& names) {
  std::vector<size_t> rows;
  std::string missing;
  for (const std::string& name : channel_names()) {
    const bool unused = channel_status(rows.size()) == BCIMI_CHANNEL_UNUSED;
    rows.push_back(names.empty() ? rows.size() : find_channel(name, names));
    if (rows.back() == Source::kAbsent && !unused) missing += (missing.empty() ? "" : ", ") + name;
  }
  require(missing.empty(), "the source lacks channel " + missing);
  engine_->source =
      std::make_unique<Source>(engine_->graph, sfreq, engine_->sfreq, std::move(rows));
  engine_->source_rows = names.empty() ? channel_names().size() : names.size();
  reset();
}

size_t Decoder::process(const double* x, size_t times, bcimi_window* windows, double* control,
                        double* proba) {
  return run(*engine_, x, times, false, {windows, control, proba});
}

size_t Decoder::process_interleaved(const float* x, size_t times, bcimi_window* windows,
                                    double* control, double* proba) {
  return run(*engine_, x, times, true, {windows, control, proba});
}

bcimi_channel_status Decoder::channel_status(size_t index) const {
  const std::vector<double>& now = engine_->graph.channel_status().now;
  return static_cast<bcimi_channel_status>(index < now.size() ? static_cast<int>(now[index]) : 0);
}

int Decoder::faults() const { return static_cast<int>(engine_->latest_faults); }

void Decoder::adapt(bool on) { engine_->graph.adapt(on); }

void Decoder::mark(int label) {
  if (class_names().empty()) throw std::invalid_argument("this model has no classes to mark");
  engine_->graph.mark(label, static_cast<size_t>(std::round(input_delay() * sfreq())));
}

void Decoder::update() {
  const OneThread alone;
  engine_->graph.update();
}

void Decoder::set_sensitivity(double rate) { engine_->graph.set_sensitivity(rate); }

void Decoder::start_trial() {
  if (engine_->source && is_cued()) engine_->source->start_trial();
  engine_->start_trial();
}

void Decoder::reset() {
  if (engine_->source) engine_->source->reset();
  engine_->reset();
}

}  // namespace bcimi
