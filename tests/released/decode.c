/* Reads samples from standard input, one double a channel, and prints the control signal.
 * First: bcimi export person.bcimi --c --out model.h */
#include <stdio.h>

#include "model.h"

int main(void) {
  bcimi_self_paced* decoder;
  double sample[BCIMI_MODEL_CHANNELS];
  bcimi_status status = bcimi_self_paced_create(&bcimi_model, &decoder);
  while (status == BCIMI_OK && fread(sample, sizeof sample, 1, stdin) == 1) {
    bcimi_window window;
    size_t count;
    status = bcimi_self_paced_process(decoder, sample, 1, &window, NULL, 1, &count);
    if (status == BCIMI_OK && count) {
      printf("%.17g %.17g %d %d\n", window.time, window.control, window.valid, window.event);
    }
  }
  if (status != BCIMI_OK) fprintf(stderr, "%s\n", bcimi_last_error());
  bcimi_self_paced_destroy(decoder);
  return status != BCIMI_OK;
}
