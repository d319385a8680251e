/* Decodes a file of samples with any model, and prints a line for each window: its time, whether it
 * is valid, its event or -1, the control signal and the probabilities.
 *
 *   run_model [--adapt] MODEL SAMPLES [CHUNK]
 *
 * SAMPLES holds one 32-bit float a channel for each sample, in microvolts and in the model's order
 * of channels. They are read CHUNK samples at a time. */
#include <bcimi/bcimi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int decode(bcimi_decoder* decoder, FILE* file, size_t chunk) {
  const size_t channels = bcimi_decoder_channels(decoder), axes = bcimi_decoder_axes(decoder);
  const size_t classes = bcimi_decoder_classes(decoder);
  const size_t capacity = chunk / bcimi_decoder_step(decoder) + 1;
  float* x = calloc(chunk, channels * sizeof *x);
  bcimi_window* windows = calloc(capacity, sizeof *windows);
  double* control = calloc(capacity, axes * sizeof *control);
  double* proba = classes ? calloc(capacity, classes * sizeof *proba) : NULL;
  int failed = !x || !windows || !control || (classes && !proba);
  size_t times, count;
  if (failed) fprintf(stderr, "a chunk of that size does not fit in memory\n");
  while (!failed && (times = fread(x, channels * sizeof *x, chunk, file))) {
    failed = bcimi_decoder_process_interleaved(decoder, x, times, windows, control, proba, capacity,
                                               &count) != BCIMI_OK;
    if (failed) fprintf(stderr, "%s\n", bcimi_last_error());
    for (size_t k = 0; !failed && k < count; ++k) {
      printf("%.17g %d %d", windows[k].time, windows[k].valid, windows[k].event);
      for (size_t j = 0; j < axes; ++j) printf(" %.17g", control[k * axes + j]);
      for (size_t j = 0; j < classes; ++j) printf(" %.17g", proba[k * classes + j]);
      printf("\n");
    }
  }
  free(x), free(windows), free(control), free(proba);
  return failed;
}

int main(int argc, char** argv) {
  const int adapt = argc > 1 && !strcmp(argv[1], "--adapt");
  argc -= adapt, argv += adapt;
  const long chunk = argc == 4 ? atol(argv[3]) : 8;
  bcimi_decoder* decoder;
  if (argc < 3 || argc > 4 || chunk < 1) {
    fprintf(stderr, "usage: run_model [--adapt] MODEL SAMPLES [CHUNK]\n");
    return 2;
  }
  if (bcimi_decoder_open(argv[1], &decoder) != BCIMI_OK) {
    fprintf(stderr, "%s\n", bcimi_last_error());
    return 1;
  }
  if (bcimi_decoder_adapt(decoder, adapt) != BCIMI_OK) {
    fprintf(stderr, "%s\n", bcimi_last_error());
    bcimi_decoder_destroy(decoder);
    return 1;
  }
  FILE* file = fopen(argv[2], "rb");
  if (!file) perror(argv[2]);
  const int failed = !file || decode(decoder, file, (size_t)chunk);
  if (file) fclose(file);
  bcimi_decoder_destroy(decoder);
  return failed;
}
