// The starter that the command line names learns from marks, on every instruction set.
#include "bcimi/runtime.hpp"
#include "tests/check.hpp"

namespace {

constexpr size_t kTrial = 300;
constexpr int kLeft = 0, kRest = 1, kRight = 2;

// Returns the class's probability at the trial's end. A task weakens the channel on its own side,
// which is the opposite of what the prior expects.
double trial(bcimi_decoder* decoder, int label, size_t seed) {
  Values x = noise(2 * kTrial + seed);
  for (size_t k = 0; k < 2 * kTrial; ++k) {
    x[k] *= label == (k < kTrial ? kLeft : kRight) ? 6 : 15;
  }
  std::vector<bcimi_window> windows(kTrial);
  Values proba(3 * kTrial);
  size_t count = 0;
  OK_WITHOUT_ALLOCATING(bcimi_decoder_process(decoder, x.data(), kTrial, windows.data(), nullptr,
                                              proba.data(), kTrial, &count));
  return proba[3 * (count - 1) + static_cast<size_t>(label)];
}

void test_marks(const char* path) {
  std::string bytes = read_bytes(path);
  bcimi_decoder *decoder, *stored;
  OK(bcimi_decoder_load(bytes.data(), bytes.size(), &decoder));
  OK(bcimi_decoder_adapt(decoder, 1));
  CHECK(bcimi_decoder_update(decoder) == BCIMI_INVALID_ARGUMENT);
  CHECK(bcimi_decoder_mark(decoder, 3) == BCIMI_INVALID_ARGUMENT);
  CHECK(bcimi_decoder_mark(nullptr, 0) == BCIMI_INVALID_ARGUMENT);
  trial(decoder, kRest, 0);
  CHECK(trial(decoder, kLeft, 1) < 0.3);
  for (size_t k = 0; k < 440; ++k) {  // more than it keeps
    const int label = k % 2 ? kRest : k % 4 ? kLeft : kRight;
    OK(bcimi_decoder_mark(decoder, label));
    trial(decoder, label, k);
    if (k < 2) OK(bcimi_decoder_update(decoder));
  }
  OK(bcimi_decoder_update(decoder));
  OK(bcimi_decoder_store_adaptation(decoder, bytes.data(), bytes.size()));
  OK(bcimi_decoder_load(bytes.data(), bytes.size(), &stored));
  for (const int label : {kLeft, kRest, kRight}) CHECK(trial(stored, label, 999) > 0.5);
  bcimi_decoder_destroy(decoder);
  bcimi_decoder_destroy(stored);
}

}  // namespace

int main(int count, char** paths) {
  CHECK(count == 2);
  for (const std::string& isa : bcimi::available_isas()) {
    bcimi::use_isa(isa);
    if (count == 2) test_marks(paths[1]);
  }
  return summary();
}
