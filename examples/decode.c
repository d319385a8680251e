/* A model that is compiled in, for a target without files. Reads samples from standard input, one
 * double a channel, and prints the control signal.
 * First: bcimi export person.bcimi --c --out model.h */
#include <stdio.h>

#include "model.h"

int main(void) {
  bcimi_decoder* decoder;
  double sample[BCIMI_MODEL_CHANNELS];
  bcimi_status status = bcimi_decoder_load(bcimi_model_bytes, sizeof bcimi_model_bytes, &decoder);
  while (status == BCIMI_OK && fread(sample, sizeof sample, 1, stdin) == 1) {
    bcimi_window window;
    size_t count;
    status = bcimi_decoder_process(decoder, sample, 1, &window, NULL, NULL, 1, &count);
    if (status == BCIMI_OK && count) {
      printf("%.17g %.17g %d %d\n", window.time, window.control, window.valid, window.event);
    }
  }
  if (status != BCIMI_OK) fprintf(stderr, "%s\n", bcimi_last_error());
  bcimi_decoder_destroy(decoder);
  return status != BCIMI_OK;
}
