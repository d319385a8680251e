#include <cstdio>

#include "bcimi/adaptive_ar.hpp"
#include "bcimi/bcimi.h"
#include "bcimi/burg.hpp"
#include "bcimi/filter_bank.hpp"
#include "bcimi/kde.hpp"
#include "bcimi/runtime.hpp"
#include "bcimi/self_paced.hpp"
#include "bcimi/spacing.hpp"
#include "c/guard.hpp"
#include "kernels/table.hpp"
#include "signal/window_clock.hpp"

struct bcimi_filter_bank : bcimi::FilterBank {
  using FilterBank::FilterBank;
};
struct bcimi_adaptive_ar : bcimi::AdaptiveAR {
  using AdaptiveAR::AdaptiveAR;
};
struct bcimi_sliding_entropy : bcimi::SlidingSpacingEntropy {
  using SlidingSpacingEntropy::SlidingSpacingEntropy;
};
struct bcimi_self_paced : bcimi::SelfPacedDecoder {
  using SelfPacedDecoder::SelfPacedDecoder;
};

namespace {

using namespace bcimi::c;

thread_local char last_error[512];

// `values` is about how many the handle will hold, in floating point, where it cannot wrap.
template <class Handle, class... Arguments>
bcimi_status create(Handle** handle, bool has_pointers, double values,
                    const Arguments&... arguments) {
  if (handle) *handle = nullptr;
  return guarded(handle && has_pointers, [&] {
    if (values > 0x1p28) throw std::invalid_argument("these sizes are too large");
    bcimi::kernels();  // fills the dispatch table now, so that processing does not
    *handle = new Handle(arguments...);
  });
}

bcimi::KdeMethod kde_method(int method) {
  if (method < 0 || method > BCIMI_KDE_FAST) throw std::invalid_argument("unknown KDE method");
  return static_cast<bcimi::KdeMethod>(method);
}

std::ptrdiff_t stride(size_t n) { return static_cast<std::ptrdiff_t>(n); }
double real(size_t n) { return static_cast<double>(n) + 1; }

}  // namespace

bcimi_status bcimi::c::fail(bcimi_status status, const char* why) {
  std::snprintf(last_error, sizeof last_error, "%s", why);
  return status;
}

int bcimi_interface_version(void) { return BCIMI_INTERFACE_VERSION; }

const char* bcimi_last_error(void) { return last_error; }

bcimi_status bcimi_set_num_threads(int n) {
  return guarded(true, [&] { bcimi::set_num_threads(n); });
}

bcimi_status bcimi_kde_entropy(const double* z, size_t n, double factor, double exponent,
                               int method, double* entropy, double* gradient) {
  return guarded(z && entropy, [&] {
    *entropy = bcimi::kde_entropy(z, n, {factor, exponent}, kde_method(method), gradient);
  });
}

bcimi_status bcimi_mutual_information(const double* z, const int32_t* labels, size_t n,
                                      size_t n_classes, double factor, double exponent, int method,
                                      double* information, double* gradient) {
  return guarded(z && labels && information, [&] {
    *information = bcimi::mutual_information(z, labels, n, n_classes, {factor, exponent},
                                             kde_method(method), gradient);
  });
}

bcimi_status bcimi_spacing_entropy(const double* x, size_t rows, size_t n, size_t m, int normalize,
                                   double* entropies) {
  return guarded(x && entropies,
                 [&] { bcimi::spacing_entropy(x, rows, n, {m, normalize != 0}, entropies); });
}

bcimi_status bcimi_burg(const double* x, size_t rows, size_t n, size_t order, int demean, double* a,
                        double* variances) {
  return guarded(x && a && variances,
                 [&] { bcimi::burg({x, rows, stride(n), 1, 0, n}, order, demean, a, variances); });
}

bcimi_status bcimi_burg_spectrum(const double* x, size_t rows, size_t n, size_t window, size_t step,
                                 size_t order, int demean, const double* centers, size_t bins,
                                 double width, size_t points, double* power) {
  return guarded(x && centers && power, [&] {
    const size_t windows = bcimi::as_size(bcimi::WindowClock(window, step).closed(n));
    bcimi::burg_spectrum({x, rows, stride(n), windows, step, window}, order, demean,
                         {centers, bins, width, points}, power);
  });
}

bcimi_status bcimi_filter_bank_create(const double* sos, size_t bands, size_t sections,
                                      size_t channels, int steady, bcimi_filter_bank** bank) {
  return create(bank, sos, real(bands) * real(sections) * real(channels), sos, bands, sections,
                channels, steady ? bcimi::Initial::steady : bcimi::Initial::zero);
}

bcimi_status bcimi_filter_bank_process(bcimi_filter_bank* bank, const double* x, size_t times,
                                       double* y) {
  return process(bank && (!times || (x && y)), [&] { bank->process(x, times, y); });
}

bcimi_status bcimi_filter_bank_reset(bcimi_filter_bank* bank) {
  return guarded(bank, [&] { bank->reset(); });
}

void bcimi_filter_bank_destroy(bcimi_filter_bank* bank) { delete bank; }

bcimi_status bcimi_adaptive_ar_create(size_t order, double update, size_t channels,
                                      bcimi_adaptive_ar** model) {
  return create(model, true, real(order) * real(order) * real(channels), order, update, channels);
}

bcimi_status bcimi_adaptive_ar_process(bcimi_adaptive_ar* model, const double* x, size_t times,
                                       double* estimates, double* errors) {
  return process(model && (!times || (x && estimates)),
                 [&] { model->process(x, stride(times), times, estimates, errors); });
}

bcimi_status bcimi_adaptive_ar_reset(bcimi_adaptive_ar* model) {
  return guarded(model, [&] { model->reset(); });
}

void bcimi_adaptive_ar_destroy(bcimi_adaptive_ar* model) { delete model; }

bcimi_status bcimi_sliding_entropy_create(size_t window, size_t step, size_t m, int normalize,
                                          size_t channels, bcimi_sliding_entropy** stream) {
  return create(stream, true, real(window) * real(channels), window, step,
                bcimi::Spacing{m, normalize != 0}, channels);
}

bcimi_status bcimi_sliding_entropy_process(bcimi_sliding_entropy* stream, const double* x,
                                           size_t times, double* entropies, size_t capacity,
                                           size_t* count) {
  return process_windows(stream, x, times, entropies, capacity, count,
                         [&] { stream->process(x, stride(times), times, entropies); });
}

bcimi_status bcimi_sliding_entropy_reset(bcimi_sliding_entropy* stream) {
  return guarded(stream, [&] { stream->reset(); });
}

void bcimi_sliding_entropy_destroy(bcimi_sliding_entropy* stream) { delete stream; }

bcimi_status bcimi_self_paced_create(const bcimi_self_paced_model* model,
                                     bcimi_self_paced** decoder) {
  const bcimi_self_paced_model m = model ? *model : bcimi_self_paced_model{};
  const double values =
      real(m.channels + m.features) * (real(m.window) / real(m.step) + real(m.features));
  return create(decoder, model, values, m);
}

bcimi_status bcimi_self_paced_process(bcimi_self_paced* decoder, const double* x, size_t times,
                                      bcimi_window* windows, double* proba, size_t capacity,
                                      size_t* count) {
  return process_windows(decoder, x, times, windows, capacity, count,
                         [&] { decoder->process(x, times, windows, proba); });
}

bcimi_status bcimi_self_paced_reset(bcimi_self_paced* decoder) {
  return guarded(decoder, [&] { decoder->reset(); });
}

void bcimi_self_paced_destroy(bcimi_self_paced* decoder) { delete decoder; }
