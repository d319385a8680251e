/* Decodes a file of samples with any model, and prints a line for each window: its time, whether it
 * is valid, its event or -1, the control signal and the probabilities.
 *
 *   run_model [--adapt] MODEL SAMPLES [CHUNK [RATE [NAME...]]]
 *
 * SAMPLES holds one 32-bit float a channel for each sample, in microvolts and in the model's order
 * of channels. They are read CHUNK samples at a time. RATE and the NAMEs describe a file that
 * has another rate, and other channels. */
#include <bcimi/bcimi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int decode(bcimi_decoder* decoder, FILE* file, size_t chunk, double rate, size_t channels) {
  const size_t axes = bcimi_decoder_axes(decoder), classes = bcimi_decoder_classes(decoder);
  const size_t most = (size_t)((double)chunk * bcimi_decoder_sfreq(decoder) / rate);
  const size_t capacity = most / bcimi_decoder_step(decoder) + 2;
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
  const long chunk = argc > 3 ? atol(argv[3]) : 8;
  bcimi_decoder* decoder;
  if (argc < 3 || chunk < 1) {
    fprintf(stderr, "usage: run_model [--adapt] MODEL SAMPLES [CHUNK [RATE [NAME...]]]\n");
    return 2;
  }
  if (bcimi_decoder_open(argv[1], &decoder) != BCIMI_OK) {
    fprintf(stderr, "%s\n", bcimi_last_error());
    return 1;
  }
  const double rate = argc > 4 ? atof(argv[4]) : bcimi_decoder_sfreq(decoder);
  const char* const* names = argc > 5 ? (const char* const*)argv + 5 : NULL;
  const size_t channels = names ? (size_t)argc - 5 : bcimi_decoder_channels(decoder);
  if (bcimi_decoder_adapt(decoder, adapt) != BCIMI_OK ||
      (argc > 4 && bcimi_decoder_set_input(decoder, rate, names, channels) != BCIMI_OK)) {
    fprintf(stderr, "%s\n", bcimi_last_error());
    bcimi_decoder_destroy(decoder);
    return 1;
  }
  FILE* file = fopen(argv[2], "rb");
  if (!file) perror(argv[2]);
  const int failed = !file || decode(decoder, file, (size_t)chunk, rate, channels);
  if (file) fclose(file);
  bcimi_decoder_destroy(decoder);
  return failed;
}
