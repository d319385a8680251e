// Any of bcimi's decoders, from the model file that Python calibrated.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "bcimi/bcimi.h"

namespace bcimi {

class Engine;

// The model is damaged, inconsistent, too large, or of a format or a stage that this bcimi lacks.
struct BadModel : std::invalid_argument {
  using invalid_argument::invalid_argument;
};

struct CannotRead : std::runtime_error {
  using runtime_error::runtime_error;
};

// Gives what Python's stream does, bit for bit the same for any chunking. All memory is allocated
// at construction or by set_input, mark and update, and processing starts no thread. One belongs
// to one thread at a time.
class Decoder {
 public:
  static Decoder open(const std::string& utf8_path);         // throws CannotRead and BadModel
  static Decoder load(const void* bytes, std::size_t size);  // copies them; throws BadModel

  Decoder(Decoder&&) noexcept;
  Decoder& operator=(Decoder&&) noexcept;
  ~Decoder();

  double sfreq() const;
  const std::vector<std::string>& channel_names() const;  // the order in which it takes them
  const std::vector<std::string>& class_names() const;    // none for a cursor
  const std::vector<std::string>& axis_names() const;     // none for a plain control signal
  std::size_t axes() const;                               // the control signal's, at least 1

  // In samples. A cued decoder gives a row for each sample, so both are 1.
  std::size_t window() const;
  std::size_t step() const;

  // A cued decoder's trial starts cue() samples before its cue.
  bool is_cued() const;
  std::size_t cue() const;

  // As bcimi_decoder_set_input. No names stand for the model's. Throws std::invalid_argument.
  void set_input(double sfreq, const std::vector<std::string>& names = {});
  double input_delay() const;

  // As bcimi_decoder_filled_samples.
  std::uint64_t filled_samples() const;

  // How many windows the next `times` samples will complete.
  std::size_t completes(std::size_t times) const;

  // Takes (channels, times) in microvolts, with NaN for a missing sample. Writes completes(times)
  // windows, and returns that number. `control` is (windows, axes) and `proba` (windows, classes).
  std::size_t process(const double* x, std::size_t times, bcimi_window* windows,
                      double* control = nullptr, double* proba = nullptr);

  // The same for (times, channels), as amplifiers deliver it.
  std::size_t process_interleaved(const float* x, std::size_t times, bcimi_window* windows,
                                  double* control = nullptr, double* proba = nullptr);

  // As bcimi_decoder_channel_status and bcimi_decoder_faults.
  bcimi_channel_status channel_status(std::size_t index) const;
  int faults() const;

  // Takes the next sample as a trial's first. It does nothing unless is_cued().
  void start_trial();

  // As bcimi_decoder_adapt. Throws std::invalid_argument if the model cannot adapt.
  void adapt(bool on = true);

  // As bcimi_decoder_mark and bcimi_decoder_update. Both throw std::invalid_argument.
  void mark(int label);
  void update();

  // As bcimi_decoder_set_sensitivity. Throws std::invalid_argument.
  void set_sensitivity(double false_events_per_minute);

  // As bcimi_decoder_store_adaptation. Throws BadModel.
  void store_adaptation(void* bytes, std::size_t size) const;

  // Forgets the signal so far and what it adapted to, and counts time from 0 again.
  void reset();

 private:
  Decoder(std::unique_ptr<Engine> engine, std::uint32_t checksum);

  // Programs are compiled with this layout, so anything new goes into the engine.
  std::unique_ptr<Engine> engine_;
  std::uint32_t checksum_;
};

}  // namespace bcimi
