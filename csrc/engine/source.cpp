#include "engine/source.hpp"

#include <cmath>
#include <string_view>

namespace bcimi {
namespace {

// What C3.., c3, EEG C3-REF and EEG:C3 have in common. Only ASCII letters change their case.
std::string channel_key(std::string name) {
  for (char& c : name) c = 'A' <= c && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  const auto end_without = [](std::string_view text, const char* characters) {
    return text.substr(0, text.find_last_not_of(characters) + 1);
  };
  std::string_view key = end_without(name, " \t");
  key.remove_prefix(std::min(key.find_first_not_of(" \t"), key.size()));
  if (key.substr(0, 3) == "eeg" || key.substr(0, 3) == "raw") {
    const size_t start = key.find_first_not_of(" \t:._-", 3);
    if (start > 3 && start < key.size()) key.remove_prefix(start);
  }
  const size_t cut = key.find_last_of(" \t_-");
  for (const std::string_view suffix : {"ref", "le", "avg", "ar", "car"}) {
    if (cut < key.size() && key.substr(cut + 1) == suffix) {
      return std::string(end_without(key.substr(0, cut), " \t_-"));
    }
  }
  return std::string(end_without(key, " \t."));
}

// Take an ear, a mastoid, the nose or a place on the midline off a key's end, and return it.
std::string take_reference(std::string& key) {
  const size_t cut = key.find_last_of("-:");
  if (cut == 0 || cut + 1 >= key.size()) return "";
  const size_t end = cut - (key[cut - 1] == ' ');
  const std::string reference = key.substr(cut + 1 + (key[cut + 1] == ' '));
  if (end == 0 || key.find_first_of("0123456789zh", end - 1) != end - 1) return "";
  for (const char* usual :
       {"a1",   "a2", "a12", "a1a2", "a1+a2", "m1",  "m2", "m12", "m1m2", "m1+m2", "tp9", "tp10",
        "nose", "nz", "fpz", "afz",  "fz",    "fcz", "cz", "cpz", "pz",   "poz",   "oz"}) {
    if (reference != usual) continue;
    key.resize(end);
    return reference;
  }
  return "";
}

// 3 for equal names, 2 for one key and reference, 1 if only one states a reference, and else 0.
int likeness(const std::string& first, const std::string& second) {
  if (first == second) return 3;
  std::string a = channel_key(first), b = channel_key(second);
  const std::string of_a = take_reference(a), of_b = take_reference(b);
  return a != b ? 0 : of_a == of_b ? 2 : of_a.empty() || of_b.empty();
}

}  // namespace

size_t find_channel(const std::string& name, const std::vector<std::string>& available) {
  for (const int wanted : {3, 2, 1}) {
    size_t found = Source::kAbsent;
    for (size_t k = 0; k < available.size(); ++k) {
      if (likeness(available[k], name) != wanted) continue;
      require(found == Source::kAbsent, "the source has several channels like " + name);
      found = k;
    }
    if (found != Source::kAbsent) return found;
  }
  return Source::kAbsent;
}

Source::Source(const Graph& graph, double from, double to, std::vector<size_t> rows)
    : rows_(std::move(rows)), first_(rows_.size() * kPitch, 0), second_(rows_.size() * kPitch, 0) {
  require(rows_.size() == graph.channels(), "the source needs a row for each channel");
  if (std::abs(from - to) <= 1e-3 * to) return;
  Budget budget;
  resampler_.emplace(from, to, rows_.size(), budget);
  for (const Cleaner* own : graph.first_cleaners()) cleaners_.push_back(own->at_rate(from, budget));
}

Samples<double> Source::convert(size_t times) {
  double *x = first_.data(), *y = second_.data();
  if (!resampler_) return {x, kPitch, 1, times};
  for (const auto& cleaner : cleaners_) {
    cleaner->process(x, kPitch, times, y);
    std::swap(x, y);
  }
  const size_t count = resampler_->produces(times);
  const auto stride = static_cast<std::ptrdiff_t>(resampler_->stride());
  return {resampler_->process(x, kPitch, times), 1, stride, count};
}

void Source::write(Samples<double> samples, double* y) {
  const size_t pitch = produces(samples.times);
  process(samples, [&](Samples<double> own) {
    for (size_t c = 0; c < rows_.size(); ++c) {
      const double* x = own.x + static_cast<std::ptrdiff_t>(c) * own.channel_stride;
      for (size_t t = 0; t < own.times; ++t, x += own.time_stride) y[c * pitch + t] = *x;
    }
    y += own.times;
  });
}

std::uint64_t Source::filled() const {
  std::uint64_t sum = 0;
  for (const auto& cleaner : cleaners_) sum += cleaner->filled();
  return sum;
}

void Source::reset() {
  for (const auto& cleaner : cleaners_) cleaner->reset();
  if (resampler_) resampler_->reset();
}

void Source::start_trial() {
  for (const auto& cleaner : cleaners_) cleaner->start_trial();
  if (resampler_) resampler_->reset();
}

std::vector<double> Source::carry(State state) {
  for (const auto& cleaner : cleaners_) cleaner->carry(state);
  if (resampler_) resampler_->carry(state);
  return state.finish();
}

}  // namespace bcimi
