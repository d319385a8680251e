/* Starts without labels, learns from marked trials, and saves a model that Python opens.
 *
 *   learn STARTER SAMPLES MARKS OUT
 *
 * STARTER is from `bcimi calibrate --starter`, and SAMPLES is as in run_model.c. Each line of MARKS
 * has a time in seconds and the class from then on, such as "64.2 left" and then "68.3 rest". A
 * live program marks as it shows each cue. Commands are printed as they come. */
#include <bcimi/bcimi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void fail(const char* what, const char* why) {
  fprintf(stderr, "%s: %s\n", what, why);
  exit(1);
}

static void check(bcimi_status status) {
  if (status != BCIMI_OK) fail("bcimi", bcimi_last_error());
}

static FILE* opened(const char* path, const char* mode) {
  FILE* file = fopen(path, mode);
  if (!file) fail(path, "cannot be opened");
  return file;
}

static void* read_whole(const char* path, size_t* size) {
  FILE* file = opened(path, "rb");
  const long length = fseek(file, 0, SEEK_END) ? -1 : ftell(file);
  void* bytes = length > 0 ? malloc(*size = (size_t)length) : NULL;
  rewind(file);
  if (!bytes || fread(bytes, 1, *size, file) != *size) fail(path, "cannot be read");
  fclose(file);
  return bytes;
}

static int class_of(const bcimi_decoder* decoder, const char* label) {
  for (size_t k = 0; k < bcimi_decoder_classes(decoder); ++k) {
    if (!strcmp(label, bcimi_decoder_class_name(decoder, k))) return (int)k;
  }
  fail(label, "is none of the model's classes");
  return -1;
}

int main(int argc, char** argv) {
  if (argc != 5) fail("usage", "learn STARTER SAMPLES MARKS OUT");
  size_t size, count;
  void* model = read_whole(argv[1], &size);
  bcimi_decoder* decoder;
  check(bcimi_decoder_load(model, size, &decoder));
  check(bcimi_decoder_adapt(decoder, 1));

  FILE *samples = opened(argv[2], "rb"), *marks = opened(argv[3], "r");
  const size_t channels = bcimi_decoder_channels(decoder);
  float* x = calloc(channels, sizeof *x);
  char label[64];
  double time;
  int has_mark = fscanf(marks, "%lf %63s", &time, label) == 2, trials = 0;
  for (double n = 0; x && fread(x, sizeof *x, channels, samples) == channels; ++n) {
    while (has_mark && time * bcimi_decoder_sfreq(decoder) < n + 0.5) {
      check(bcimi_decoder_mark(decoder, class_of(decoder, label)));
      if (strcmp(label, "rest") && trials++ && trials % 5 == 1)
        check(bcimi_decoder_update(decoder));
      has_mark = fscanf(marks, "%lf %63s", &time, label) == 2;
    }
    bcimi_window window;
    check(bcimi_decoder_process_interleaved(decoder, x, 1, &window, NULL, NULL, 1, &count));
    if (count && window.event >= 0) {
      printf("%.1f s: %s\n", window.time, bcimi_decoder_class_name(decoder, (size_t)window.event));
    }
  }
  if (!has_mark && !feof(marks)) fail(argv[3], "has a line that is not a time and a class");

  check(bcimi_decoder_update(decoder));
  check(bcimi_decoder_store_adaptation(decoder, model, size));
  FILE* out = opened(argv[4], "wb");
  if (fwrite(model, 1, size, out) != size || fclose(out)) fail(argv[4], "cannot be written");
  printf("Wrote %s, from %d trials.\n", argv[4], trials);
  fclose(samples), fclose(marks), free(x), free(model);
  bcimi_decoder_destroy(decoder);
  return 0;
}
