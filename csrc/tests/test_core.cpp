// Runs every kernel on every instruction set against plain loops, with arrays of exact size, so
// that the sanitizers see any overrun. The Python tests go deeper into the mathematics.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "bcimi/bcimi.h"
#include "bcimi/runtime.hpp"
#include "engine/pipeline.hpp"
#include "signal/covariance.hpp"
#include "signal/tangent.hpp"
#include "tests/check.hpp"

namespace {

Values sections(size_t count) {
  Values sos;
  for (size_t k = 0; k < count; ++k)
    sos.insert(sos.end(), {0.5, 0, -0.5, 1, -0.1 * static_cast<double>(k % 9), 0.3});
  return sos;
}

void test_kde(size_t n) {
  const Values z = noise(n);
  Values exact(n), fast(n);
  double one = 0, other = 1;
  OK(bcimi_kde_entropy(z.data(), n, 1, 0.1, BCIMI_KDE_EXACT, &one, exact.data()));
  OK(bcimi_kde_entropy(z.data(), n, 1, 0.1, BCIMI_KDE_FAST, &other, fast.data()));
  CHECK(is_near(one, other) && is_near(exact, fast));
  std::vector<int32_t> labels(n);
  for (size_t i = 0; i < n; ++i) labels[i] = i % 2;
  OK(bcimi_mutual_information(z.data(), labels.data(), n, 2, 1e-7, 0, BCIMI_KDE_EXACT, &one,
                              exact.data()));
  OK(bcimi_mutual_information(z.data(), labels.data(), n, 2, 1e-7, 0, BCIMI_KDE_FAST, &other,
                              fast.data()));
  CHECK(is_near(one, other));
}

void test_kde_on_threads() {
  const Values z = noise(121001);
  Values gradient(z.size());
  double entropy = 0, scaling = 0;
  OK(bcimi_kde_entropy(z.data(), z.size(), 1, 0.4, BCIMI_KDE_FAST, &entropy, gradient.data()));
  for (size_t i = 0; i < z.size(); ++i) scaling += z[i] * gradient[i];
  CHECK(std::abs(entropy - 1.419) < 0.01 && is_near(scaling, 1));
}

void test_filters(size_t bands, size_t depth, size_t channels, size_t times) {
  const Values x = noise(channels * times), sos = sections(bands * depth);
  Values y(bands * x.size()), expected;
  bcimi_filter_bank* bank;
  OK(bcimi_filter_bank_create(sos.data(), bands, depth, channels, 0, &bank));
  OK_WITHOUT_ALLOCATING(bcimi_filter_bank_process(bank, x.data(), times, y.data()));
  bcimi_filter_bank_destroy(bank);
  for (size_t row = 0; row < bands * channels; ++row) {
    Values signal(&x[row % channels * times], &x[row % channels * times] + times);
    for (size_t s = 0; s < depth; ++s) {
      const double* c = &sos[(row / channels * depth + s) * 6];
      double s1 = 0, s2 = 0;
      for (double& value : signal) {
        const double out = c[0] * value + s1;
        s1 = c[1] * value - c[4] * out + s2;
        s2 = c[2] * value - c[5] * out;
        value = out;
      }
    }
    expected.insert(expected.end(), signal.begin(), signal.end());
  }
  CHECK(is_near(y, expected));
}

void test_covariances(size_t channels, size_t times) {
  const Values x = noise(channels * times), sos = sections(6);
  const size_t windows = (times - 30) / 13 + 1, size = channels * channels;
  const std::vector<int64_t> classes(windows, 0);
  Values sums(2 * size), each(windows * 2 * size), expected(2 * size);
  const auto stride = static_cast<std::ptrdiff_t>(times);
  bcimi::class_products(sos.data(), 2, 3, x.data(), stride, channels, times, 30, 13, classes.data(),
                        1, sums.data());
  const char* stages = R"({"window": 30, "step": 13, "output": "c", "stages": [
      {"kind": "window_covariance", "name": "c", "sos": {"array": "sos"}}]})";
  bcimi::Pipeline(stages, channels, {{"sos", {{2, 3, 6}, sos.data()}}})
      .process({x.data(), stride, 1, times}, each.data());
  for (size_t k = 0; k < 2 * windows; ++k) {
    double trace = 0;
    for (size_t i = 0; i < size; i += channels + 1) trace += each[k * size + i];
    for (size_t i = 0; i < size; ++i) expected[k % 2 * size + i] += each[k * size + i] / trace;
  }
  CHECK(is_near(sums, expected));
}

// With Z = I + u u' before scaling, the inverse has a closed form.
void test_tangent(size_t size, size_t windows) {
  const Values u = noise(size);
  const double n = static_cast<double>(size),
               square = std::inner_product(u.begin(), u.end(), u.begin(), 0.0);
  const double level = 1 + square / n, shape = 2 * level / ((1 + level) * (1 + level + square));
  Values covariances, identity(size * size), expected, got(windows * size * (size + 1) / 2);
  std::vector<int64_t> view(size);
  std::iota(view.begin(), view.end(), 0);
  for (size_t k = 0; k < windows * size * size; ++k) {
    const size_t i = k / size % size, j = k % size;
    covariances.push_back(u[i] * u[j] + (identity[i * size + j] = i == j));
    if (j >= i) expected.push_back(shape * (u[i] * u[j] - (i == j) * square / n));
  }
  bcimi::tangent_vectors(covariances.data(), windows, 1, size, view.data(), size, identity.data(),
                         0, 0, got.data(), got.size() / windows);
  CHECK(is_near(got, expected));
  std::vector<float> singles(got.size());
  bcimi::tangent_vectors(covariances.data(), windows, 1, size, view.data(), size, identity.data(),
                         0, 0, singles.data(), got.size() / windows);
  CHECK(std::equal(got.begin(), got.end(), singles.begin(),
                   [](double a, double b) { return std::abs(a - b) < 1e-5; }));
}

// A sinusoid is an autoregression without noise.
void test_autoregression(size_t rows, size_t order) {
  const size_t times = 1201;
  Values x(rows * times), estimates(x.size() * order), errors(x.size()), a(rows * order),
      variances(rows);
  for (size_t i = 0; i < x.size(); ++i) x[i] = std::sin(0.9 * static_cast<double>(i));
  bcimi_adaptive_ar* model;
  OK(bcimi_adaptive_ar_create(order, 0.02, rows, &model));
  OK_WITHOUT_ALLOCATING(
      bcimi_adaptive_ar_process(model, x.data(), times, estimates.data(), errors.data()));
  bcimi_adaptive_ar_destroy(model);
  CHECK(std::abs(errors.back()) < 1e-6);
  OK(bcimi_burg(x.data(), rows, times, order, 0, a.data(), variances.data()));
  CHECK(variances.back() < 1e-4);
  const Values centers = {0.05, 0.143, 0.3};
  Values power(rows * ((times - 61) / 7 + 1) * 3);
  OK(bcimi_burg_spectrum(x.data(), rows, times, 61, 7, 2, 0, centers.data(), 3, 0.02, 5,
                         power.data()));
  CHECK(power.end()[-2] > 100 * std::max(power.end()[-3], power.back()));
}

void test_spacing(size_t window, size_t step) {
  const size_t times = 900, windows = (times - window) / step + 1;
  Values x = noise(times), sliding(windows), expected(windows);
  for (size_t i = 0; i < times; i += 3)
    x[i] = std::round(4 * x[i]) / 4 + 1e-3 * static_cast<double>(i % 5);
  bcimi_sliding_entropy* stream;
  size_t count = 0;
  OK(bcimi_sliding_entropy_create(window, step, 4, 0, 1, &stream));
  CHECK(bcimi_sliding_entropy_process(stream, x.data(), times, sliding.data(), windows - 1,
                                      &count) == BCIMI_OUTPUT_TOO_SMALL);
  OK_WITHOUT_ALLOCATING(
      bcimi_sliding_entropy_process(stream, x.data(), times, sliding.data(), windows, &count));
  bcimi_sliding_entropy_destroy(stream);
  for (size_t k = 0; k < windows; ++k)
    OK(bcimi_spacing_entropy(&x[k * step], 1, window, 4, 0, &expected[k]));
  CHECK(count == windows && is_near(sliding, expected));
}

void test_self_paced() {
  const Values spatial = {1, -1}, sos = {1, 0, 0, 1, 0, 0}, weights = {1}, knots = {0, 2},
               posterior = {1, 0, 0, 1};
  const unsigned char alive[] = {1, 0};
  bcimi_self_paced_model model = {};
  model.format = 1, model.sfreq = 10, model.window = 20, model.step = 5;
  model.channels = model.classes = model.knots = 2;
  model.features = model.sections = 1;
  model.spatial = spatial.data(), model.sos = sos.data(), model.weights = weights.data();
  model.knot_values = knots.data(), model.posterior = posterior.data(), model.alive = alive;
  model.gain = 1, model.reject = 100, model.threshold = 0.5;
  model.stuck = 6, model.dwell = 2, model.refractory = 1;
  Values x(80), proba(10);
  for (size_t t = 0; t < 40; ++t) x[t] = t % 2 ? 2 : -2;
  bcimi_self_paced* decoder;
  bcimi_window windows[5];
  size_t count = 0;
  OK(bcimi_self_paced_create(&model, &decoder));
  OK_WITHOUT_ALLOCATING(
      bcimi_self_paced_process(decoder, x.data(), 40, windows, proba.data(), 5, &count));
  bcimi_self_paced_destroy(decoder);
  CHECK(count == 5 && is_near(windows[4].control, std::log(4.0)) &&
        is_near(proba[9], std::log(2.0)));
  CHECK(windows[0].event == -1 && windows[1].event == 1 && windows[3].event == -1 &&
        windows[4].event == 1);
}

void test_refusals() {
  const Values flat(9, 1.0), unstable = {1, 0, 0, 1, 0, 2};
  double entropy;
  bcimi_filter_bank* bank;
  CHECK(bcimi_kde_entropy(flat.data(), 9, 1, 0.1, 0, &entropy, nullptr) == BCIMI_INVALID_ARGUMENT);
  CHECK(std::string(bcimi_last_error()).find("constant") != std::string::npos);
  CHECK(bcimi_kde_entropy(nullptr, 9, 1, 0.1, 0, &entropy, nullptr) == BCIMI_INVALID_ARGUMENT);
  CHECK(bcimi_filter_bank_create(unstable.data(), 1, 1, 1, 1, &bank) == BCIMI_INVALID_ARGUMENT &&
        !bank);
  CHECK(bcimi_filter_bank_create(flat.data(), 1, 1, SIZE_MAX, 1, &bank) == BCIMI_INVALID_ARGUMENT);
  CHECK(bcimi_filter_bank_process(nullptr, nullptr, 0, nullptr) == BCIMI_INVALID_ARGUMENT);
}

}  // namespace

int main() {
  bcimi::set_num_threads(3);
  for (const std::string& isa : bcimi::available_isas()) {
    bcimi::use_isa(isa);
    for (size_t n = 1; n < 12; ++n) {
      test_kde(n * n + 3);
      test_filters(n, n, 12 - n, 3 * n);
      test_covariances(3 * n, 101);
      test_tangent(4 * n - n % 4, 2);
      test_autoregression(n, n + 3);
      test_spacing(5 * n * n, n * n);
    }
    // The cued decoders' orders, by the kernel for one row and by that for several.
    for (const size_t rows : {1, 2, 9}) test_autoregression(rows, 6), test_autoregression(rows, 10);
    // Large enough for threads.
    test_kde(901);
    test_kde_on_threads();
    test_filters(3, 3, 9, 20000);
    test_covariances(33, 3600);
    test_tangent(45, 35);
    test_autoregression(17, 32);
    test_spacing(700, 150);
    test_self_paced();
    test_refusals();
  }
  return summary();
}
