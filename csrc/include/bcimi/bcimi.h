/* The C interface of bcimi. The C++ headers beside it describe each function's mathematics.
 *
 * Arrays are doubles in row-major order; a signal is (channels, times). No function throws. The
 * *_process functions allocate nothing and start no thread. A handle belongs to one thread at a
 * time.
 */
#ifndef BCIMI_H
#define BCIMI_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Rises whenever something is added. Nothing is changed or taken away. */
#define BCIMI_INTERFACE_VERSION 3
int bcimi_interface_version(void);

typedef enum {
  BCIMI_OK = 0,
  BCIMI_INVALID_ARGUMENT = 1,
  BCIMI_OUT_OF_MEMORY = 2,
  BCIMI_OUTPUT_TOO_SMALL = 3, /* nothing was consumed */
  BCIMI_INTERRUPTED = 4,
  BCIMI_INTERNAL_ERROR = 5,
  BCIMI_CANNOT_READ = 6, /* the file is missing or cannot be opened */
  BCIMI_BAD_MODEL = 7    /* damaged, inconsistent, too large, or of another format version */
} bcimi_status;

/* Why this thread's latest failed call failed. */
const char* bcimi_last_error(void);

/* Zero restores the default. */
bcimi_status bcimi_set_num_threads(int n);

typedef struct {
  double time;    /* the window's end, in seconds; for a cued decoder, from the trial's start */
  double control; /* the first axis */
  int valid;
  int event; /* an index into the classes, or -1 */
} bcimi_window;

/* Any decoder, from the model file that Python calibrated. Nothing of the file or the bytes is
 * kept. On failure, *decoder is NULL. */
typedef struct bcimi_decoder bcimi_decoder;
bcimi_status bcimi_decoder_open(const char* utf8_path, bcimi_decoder** decoder);
bcimi_status bcimi_decoder_load(const void* bytes, size_t size, bcimi_decoder** decoder);
void bcimi_decoder_destroy(bcimi_decoder* decoder);

/* x is (channels, times) in microvolts, with NaN for a missing sample. control is (capacity, axes)
 * and proba (capacity, classes); either may be NULL. `capacity` is how many windows there is room
 * for, and *count receives how many the chunk completes: at most times / step + 1. */
bcimi_status bcimi_decoder_process(bcimi_decoder* decoder, const double* x, size_t times,
                                   bcimi_window* windows, double* control, double* proba,
                                   size_t capacity, size_t* count);

/* The same for x of (times, channels), as amplifiers deliver it. */
bcimi_status bcimi_decoder_process_interleaved(bcimi_decoder* decoder, const float* x, size_t times,
                                               bcimi_window* windows, double* control,
                                               double* proba, size_t capacity, size_t* count);

/* States the source's rate and channels, and resets the decoder. From then on x has `count`
 * channels, among which the decoder finds its own by name, and it resamples them. With NULL for
 * `names`, x has the model's channels. BCIMI_INVALID_ARGUMENT names a channel that is missing, and
 * leaves the decoder as it was.
 *
 * Times do not shift, but a window comes bcimi_decoder_input_delay seconds after its end. A chunk
 * completes at most times * bcimi_decoder_sfreq / (sfreq * step) + 2 windows. */
bcimi_status bcimi_decoder_set_input(bcimi_decoder* decoder, double sfreq, const char* const* names,
                                     size_t count);
double bcimi_decoder_input_delay(const bcimi_decoder* decoder);

/* The moments since the last reset at which a missing sample was filled, in any channel. */
uint64_t bcimi_decoder_filled_samples(const bcimi_decoder* decoder);

/* Takes the next sample as a trial's first. It does nothing unless the decoder is cued. */
bcimi_status bcimi_decoder_start_trial(bcimi_decoder* decoder);

/* Starts or stops following the signal without labels. A new decoder does not adapt, and one that
 * stops keeps what it has learned. BCIMI_INVALID_ARGUMENT if the model cannot adapt. */
bcimi_status bcimi_decoder_adapt(bcimi_decoder* decoder, int on);

/* Says what the person does from the next sample on: the index of a class, such as "rest", or -1
 * for unknown, as at the start, after a reset and at each cued trial's start. An adapting decoder
 * follows the marks in place of its own guesses, and a starter keeps the marked windows for an
 * update. The first call allocates. BCIMI_INVALID_ARGUMENT if the model has no such class. */
bcimi_status bcimi_decoder_mark(bcimi_decoder* decoder, int label);

/* Fits a starter's weights to the valid windows that were marked since the last reset, up to the
 * last 20 minutes of them. It allocates, and takes milliseconds, so call it between trials.
 * BCIMI_INVALID_ARGUMENT for another model or with no such window, and then nothing changes. */
bcimi_status bcimi_decoder_update(bcimi_decoder* decoder);

/* Moves the threshold for commands, from the next window on, to where a calibration for so many
 * false ones a minute of rest would have put it. It outlasts a reset. BCIMI_INVALID_ARGUMENT for a
 * rate that is negative or not finite, and for a model whose threshold is fixed. */
bcimi_status bcimi_decoder_set_sensitivity(bcimi_decoder* decoder, double false_events_per_minute);

/* Writes what the decoder has learned into the bytes of its model file, in place. They are then a
 * model that starts where the decoder is now. On failure they stay as they were. */
bcimi_status bcimi_decoder_store_adaptation(const bcimi_decoder* decoder, void* bytes, size_t size);

/* Forgets the signal so far and what it learned, and counts time from 0 again. */
bcimi_status bcimi_decoder_reset(bcimi_decoder* decoder);

typedef enum {
  BCIMI_CHANNEL_GOOD = 0,
  BCIMI_CHANNEL_DEAD = 1, /* missing, or stuck at one value */
  BCIMI_CHANNEL_NOISE = 2,
  BCIMI_CHANNEL_HUM = 3,
  BCIMI_CHANNEL_UNUSED = 4 /* bad in the calibration */
} bcimi_channel_status;

/* Why a channel is left out now, if it is. A model with channels to spare predicts a lost one from
 * the others until it recovers. Give NaN for one that you do not have. */
bcimi_channel_status bcimi_decoder_channel_status(const bcimi_decoder* decoder, size_t index);

/* Why the latest window was invalid, as a sum of these. With too many channels lost, they count as
 * missing. */
enum {
  BCIMI_FAULT_MISSING = 1,
  BCIMI_FAULT_FLAT = 2,
  BCIMI_FAULT_STUCK = 4,
  BCIMI_FAULT_ARTIFACT = 8
};
int bcimi_decoder_faults(const bcimi_decoder* decoder);

/* Each of these is 0 for a null decoder. A cursor has no classes. The window and the step count
 * samples, and are 1 for a cued decoder, whose trials start `cue` samples before their cues. */
double bcimi_decoder_sfreq(const bcimi_decoder* decoder);
size_t bcimi_decoder_channels(const bcimi_decoder* decoder);
size_t bcimi_decoder_classes(const bcimi_decoder* decoder);
size_t bcimi_decoder_axes(const bcimi_decoder* decoder);
size_t bcimi_decoder_window(const bcimi_decoder* decoder);
size_t bcimi_decoder_step(const bcimi_decoder* decoder);
int bcimi_decoder_is_cued(const bcimi_decoder* decoder);
size_t bcimi_decoder_cue(const bcimi_decoder* decoder);

/* UTF-8 that lives as long as the decoder, or NULL past the last. The one axis of a plain control
 * signal has no name. */
const char* bcimi_decoder_channel_name(const bcimi_decoder* decoder, size_t index);
const char* bcimi_decoder_class_name(const bcimi_decoder* decoder, size_t index);
const char* bcimi_decoder_axis_name(const bcimi_decoder* decoder, size_t index);

/* The kernel's variance is factor (4 / 3n)^exponent var(z): 1 and 0.1 give Zhang and Guan's.
 * `gradient` may be NULL. */
typedef enum { BCIMI_KDE_AUTO = 0, BCIMI_KDE_EXACT = 1, BCIMI_KDE_FAST = 2 } bcimi_kde_method;
bcimi_status bcimi_kde_entropy(const double* z, size_t n, double factor, double exponent,
                               int method, double* entropy, double* gradient);
bcimi_status bcimi_mutual_information(const double* z, const int32_t* labels, size_t n,
                                      size_t n_classes, double factor, double exponent, int method,
                                      double* information, double* gradient);

/* One entropy for each row of (rows, n). An m of 0 stands for round(sqrt(n)). */
bcimi_status bcimi_spacing_entropy(const double* x, size_t rows, size_t n, size_t m, int normalize,
                                   double* entropies);

/* For each row of (rows, n): a is (rows, order), and variances is (rows). */
bcimi_status bcimi_burg(const double* x, size_t rows, size_t n, size_t order, int demean, double* a,
                        double* variances);

/* power is (rows, (n - window) / step + 1, bins). Frequencies are in cycles a sample. */
bcimi_status bcimi_burg_spectrum(const double* x, size_t rows, size_t n, size_t window, size_t step,
                                 size_t order, int demean, const double* centers, size_t bins,
                                 double width, size_t points, double* power);

/* sos is (bands, sections, 6), and y is (bands, channels, times). */
typedef struct bcimi_filter_bank bcimi_filter_bank;
bcimi_status bcimi_filter_bank_create(const double* sos, size_t bands, size_t sections,
                                      size_t channels, int steady, bcimi_filter_bank** bank);
bcimi_status bcimi_filter_bank_process(bcimi_filter_bank* bank, const double* x, size_t times,
                                       double* y);
bcimi_status bcimi_filter_bank_reset(bcimi_filter_bank* bank);
void bcimi_filter_bank_destroy(bcimi_filter_bank* bank);

/* estimates is (channels, times, order), and errors is (channels, times) or NULL. */
typedef struct bcimi_adaptive_ar bcimi_adaptive_ar;
bcimi_status bcimi_adaptive_ar_create(size_t order, double update, size_t channels,
                                      bcimi_adaptive_ar** model);
bcimi_status bcimi_adaptive_ar_process(bcimi_adaptive_ar* model, const double* x, size_t times,
                                       double* estimates, double* errors);
bcimi_status bcimi_adaptive_ar_reset(bcimi_adaptive_ar* model);
void bcimi_adaptive_ar_destroy(bcimi_adaptive_ar* model);

/* A chunk completes at most times / step + 1 windows. `capacity` is how many there is room for,
 * and *count receives how many there are. entropies is (channels, *count). */
typedef struct bcimi_sliding_entropy bcimi_sliding_entropy;
bcimi_status bcimi_sliding_entropy_create(size_t window, size_t step, size_t m, int normalize,
                                          size_t channels, bcimi_sliding_entropy** stream);
bcimi_status bcimi_sliding_entropy_process(bcimi_sliding_entropy* stream, const double* x,
                                           size_t times, double* entropies, size_t capacity,
                                           size_t* count);
bcimi_status bcimi_sliding_entropy_reset(bcimi_sliding_entropy* stream);
void bcimi_sliding_entropy_destroy(bcimi_sliding_entropy* stream);

/* The calibration of a published self-paced decoder, as `bcimi export --c` writes it. */
typedef struct {
  int format; /* 1 */
  double sfreq;
  size_t channels, classes, rest; /* rest is an index into the classes */
  const char* const* channel_names;
  const char* const* class_names;
  size_t window, step, features, sections;
  const double* spatial;          /* (features, channels) */
  const double* sos;              /* (features, sections, 6) */
  const double* weights;          /* z = weights . log power + intercept */
  double intercept, origin, gain; /* control = (z - origin) gain */
  size_t knots;
  const double* knot_values;  /* rising values of z */
  const double* posterior;    /* (classes, knots) */
  double reject, threshold;   /* on the peak-to-peak range, and on 1 - P(rest) */
  const unsigned char* alive; /* the channels in which `stuck` repeats of a value mean a fault */
  size_t stuck, dwell, refractory; /* the last two in windows */
} bcimi_self_paced_model;

/* The model is copied. x is in microvolts. proba is (capacity, classes) or NULL. */
typedef struct bcimi_self_paced bcimi_self_paced;
bcimi_status bcimi_self_paced_create(const bcimi_self_paced_model* model,
                                     bcimi_self_paced** decoder);
bcimi_status bcimi_self_paced_process(bcimi_self_paced* decoder, const double* x, size_t times,
                                      bcimi_window* windows, double* proba, size_t capacity,
                                      size_t* count);
bcimi_status bcimi_self_paced_reset(bcimi_self_paced* decoder);
void bcimi_self_paced_destroy(bcimi_self_paced* decoder);

#ifdef __cplusplus
}
#endif
#endif
