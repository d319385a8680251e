#include "bcimi/decoder.hpp"

#include <algorithm>

#include "c/guard.hpp"

struct bcimi_decoder : bcimi::Decoder {};

namespace {

using namespace bcimi::c;

const char* name_at(const std::vector<std::string>& names, size_t index) {
  return index < names.size() ? names[index].c_str() : nullptr;
}

}  // namespace

bcimi_status bcimi_decoder_open(const char* utf8_path, bcimi_decoder** decoder) {
  if (decoder) *decoder = nullptr;
  return guarded(utf8_path && decoder,
                 [&] { *decoder = new bcimi_decoder{bcimi::Decoder::open(utf8_path)}; });
}

bcimi_status bcimi_decoder_load(const void* bytes, size_t size, bcimi_decoder** decoder) {
  if (decoder) *decoder = nullptr;
  return guarded((bytes || !size) && decoder,
                 [&] { *decoder = new bcimi_decoder{bcimi::Decoder::load(bytes, size)}; });
}

void bcimi_decoder_destroy(bcimi_decoder* decoder) { delete decoder; }

bcimi_status bcimi_decoder_process(bcimi_decoder* decoder, const double* x, size_t times,
                                   bcimi_window* windows, double* control, double* proba,
                                   size_t capacity, size_t* count) {
  return process_windows(decoder, x, times, windows, capacity, count,
                         [&] { decoder->process(x, times, windows, control, proba); });
}

bcimi_status bcimi_decoder_process_interleaved(bcimi_decoder* decoder, const float* x, size_t times,
                                               bcimi_window* windows, double* control,
                                               double* proba, size_t capacity, size_t* count) {
  return process_windows(decoder, x, times, windows, capacity, count,
                         [&] { decoder->process_interleaved(x, times, windows, control, proba); });
}

bcimi_status bcimi_decoder_set_input(bcimi_decoder* decoder, double sfreq, const char* const* names,
                                     size_t count) {
  const bool whole = !names || std::all_of(names, names + count, [](auto name) { return name; });
  return guarded(decoder && whole, [&] {
    if (names ? !count : count && count != decoder->channel_names().size()) {
      throw std::invalid_argument("count must be that of the names, or else of the model's");
    }
    decoder->set_input(sfreq, {names, names + (names ? count : 0)});
  });
}

double bcimi_decoder_input_delay(const bcimi_decoder* decoder) {
  return decoder ? decoder->input_delay() : 0;
}

uint64_t bcimi_decoder_filled_samples(const bcimi_decoder* decoder) {
  return decoder ? decoder->filled_samples() : 0;
}

bcimi_status bcimi_decoder_start_trial(bcimi_decoder* decoder) {
  return guarded(decoder, [&] { decoder->start_trial(); });
}

bcimi_status bcimi_decoder_adapt(bcimi_decoder* decoder, int on) {
  return guarded(decoder, [&] { decoder->adapt(on != 0); });
}

bcimi_status bcimi_decoder_mark(bcimi_decoder* decoder, int label) {
  return guarded(decoder, [&] { decoder->mark(label); });
}

bcimi_status bcimi_decoder_update(bcimi_decoder* decoder) {
  return guarded(decoder, [&] { decoder->update(); });
}

bcimi_status bcimi_decoder_set_sensitivity(bcimi_decoder* decoder, double false_events_per_minute) {
  return guarded(decoder, [&] { decoder->set_sensitivity(false_events_per_minute); });
}

bcimi_status bcimi_decoder_store_adaptation(const bcimi_decoder* decoder, void* bytes,
                                            size_t size) {
  return guarded(decoder && bytes, [&] { decoder->store_adaptation(bytes, size); });
}

bcimi_status bcimi_decoder_reset(bcimi_decoder* decoder) {
  return guarded(decoder, [&] { decoder->reset(); });
}

bcimi_channel_status bcimi_decoder_channel_status(const bcimi_decoder* decoder, size_t index) {
  return decoder ? decoder->channel_status(index) : BCIMI_CHANNEL_GOOD;
}

int bcimi_decoder_faults(const bcimi_decoder* decoder) { return decoder ? decoder->faults() : 0; }

double bcimi_decoder_sfreq(const bcimi_decoder* decoder) { return decoder ? decoder->sfreq() : 0; }

size_t bcimi_decoder_channels(const bcimi_decoder* decoder) {
  return decoder ? decoder->channel_names().size() : 0;
}

size_t bcimi_decoder_classes(const bcimi_decoder* decoder) {
  return decoder ? decoder->class_names().size() : 0;
}

size_t bcimi_decoder_axes(const bcimi_decoder* decoder) { return decoder ? decoder->axes() : 0; }

size_t bcimi_decoder_window(const bcimi_decoder* decoder) {
  return decoder ? decoder->window() : 0;
}

size_t bcimi_decoder_step(const bcimi_decoder* decoder) { return decoder ? decoder->step() : 0; }

int bcimi_decoder_is_cued(const bcimi_decoder* decoder) { return decoder ? decoder->is_cued() : 0; }

size_t bcimi_decoder_cue(const bcimi_decoder* decoder) { return decoder ? decoder->cue() : 0; }

const char* bcimi_decoder_channel_name(const bcimi_decoder* decoder, size_t index) {
  return decoder ? name_at(decoder->channel_names(), index) : nullptr;
}

const char* bcimi_decoder_class_name(const bcimi_decoder* decoder, size_t index) {
  return decoder ? name_at(decoder->class_names(), index) : nullptr;
}

const char* bcimi_decoder_axis_name(const bcimi_decoder* decoder, size_t index) {
  return decoder ? name_at(decoder->axis_names(), index) : nullptr;
}
