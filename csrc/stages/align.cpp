// y = A x, where A starts as `learned` and brings the signal's covariance to the calibration's.
//
// While the stream adapts, two running means take in each lesson: its covariance in the band of
// `sos`, and expected[0] + teacher . expected[1:], with the teacher of `lessons`. A is the
// optimal transport map from the first to the second, which undoes changed gains exactly. Where A
// changes, y gets an offset that keeps it continuous, or an amplifier's offset would make a step.
#include <cmath>
#include <optional>

#include "signal/band_products.hpp"
#include "signal/transport.hpp"
#include "stages/forgetting.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Align : public Stage {
 public:
  explicit Align(Settings& s)
      : in_(s.signal()),
        n_(in_.width),
        start_(s.array("learned", {n_, n_})),
        usual_(s.array("usual", {n_, n_})),
        expected_(s.array("expected", {kAny, n_, n_})),
        sos_(s.array("sos", {kAny, 6})),
        shrinkage_(s.number("shrinkage")),
        coupling_(s.number("coupling")),
        loudest_(s.number("loudest")),
        forgetting_(s),
        transport_((s.budget.claim({Transport::values(n_)}), n_)),
        weights_(s.budget.claim({round_up(n_, kTileRows), n_}), 0),
        offsets_(n_) {
    require(sos_.shape[0] <= kSectionsPerPass, "sos may have at most 5 sections");
    for (size_t c = 0; c < n_; ++c) level_ += usual_[c * (n_ + 1)] / static_cast<double>(n_);
    require(level_ > 0, "usual must be a covariance");
    for (auto* matrix : {&observed_, &target_, &lesson_, &from_, &to_}) {
      matrix->resize(s.budget.claim({n_, n_}));
    }
    map_ = {start_.values, expected_.shape[0] - 1};
    out = {Port::signal, n_};
  }

  void reserve(Capacity capacity, Budget& budget) override {
    own_ = out.data;
    if (!(length_ = capacity.lesson)) return;
    const size_t pitch = odd_pitch(n_);
    budget.claim({3 * pitch + kStretch + 2 * kSectionsPerPass, pitch});
    budget.claim({n_ + kMaxLanes, length_});
    samples_.resize(budget.claim({n_, length_}));
    slab_.emplace(n_, length_);
    band_.emplace(sos_.data(), sos_.shape[0], n_, length_, length_);
  }

  void process(const Block& block) override {
    out.data = is_identity_ ? in_.data : own_;
    if (is_identity_) return;
    kernels().matrices->multiply(weights_.data(), round_up(n_, kTileRows), n_, n_, in_.data,
                                 block.times, in_.pitch, own_);
    for (size_t c = 0; c < n_; ++c) {
      double *const y = out.row(c), offset = offsets_[c];
      for (size_t t = 0; t < block.times; ++t) y[t] += offset;
    }
  }

  void learn(const Lesson& lesson) override {
    for (size_t c = 0; c < n_; ++c) {
      std::copy_n(in_.row(c) + lesson.first_sample, lesson.samples,
                  &samples_[c * length_ + lesson.earlier_samples]);
    }
    if (!lesson.teacher || lesson.faults) return;
    if (!has_means_) start_means();
    measure_lesson();
    const double power = relative_power();
    if (!(power > 0 && power < 1e100)) return;
    // A loud lesson is scaled down, and counts for less. Each counts half towards the horizon, so
    // that the calibration's share fades as 1 / n^2.
    const double share = std::min(1.0, loudest_ / power);
    const double weight = share * forgetting_.next(share / 2);
    const size_t size = n_ * n_;
    for (size_t k = 0; k < size; ++k) {
      double expected = expected_[k];
      for (size_t c = 0; c < map_.teacher_width; ++c) {
        expected += lesson.teacher[c] * expected_[(c + 1) * size + k];
      }
      observed_[k] += weight * (share * lesson_[k] - observed_[k]);
      target_[k] += weight * (expected - target_[k]);
    }
    regularise(observed_, target_, from_);
    regularise(target_, observed_, to_);
    if (!transport_.map(from_.data(), to_.data(), map_.values.data())) return;
    for (size_t k = 0; k < size; ++k) {
      offsets_[k / n_] += (weights_[k] - map_.values[k]) * samples_[(k % n_ + 1) * length_ - 1];
    }
    take_map();
  }

  const Learned* learned() const override { return &map_; }
  void start_trial() override { std::fill(offsets_.begin(), offsets_.end(), 0.0); }

  void reset() override {
    std::copy(start_.values.begin(), start_.values.end(), map_.values.begin());
    forgetting_.reset();
    has_means_ = false;
    take_map();
  }

  void carry(State& state) override {
    for (auto* values : {&map_.values, &observed_, &target_, &offsets_, &samples_}) {
      state.values(*values);
    }
    state.count(has_means_);
    forgetting_.carry(state);
    take_map();
  }

 private:
  void take_map() {
    is_identity_ = true;
    for (size_t k = 0; k < n_ * n_; ++k) {
      weights_[k] = map_.values[k];
      is_identity_ &= weights_[k] == (k % (n_ + 1) == 0);
    }
  }

  // The signal is taken to be what the starting map would bring to the usual covariance.
  void start_means() {
    transport_.invert(start_.data(), from_.data());
    product(from_.data(), usual_.data(), to_.data());
    product(to_.data(), from_.data(), observed_.data());
    std::copy(usual_.values.begin(), usual_.values.end(), target_.begin());
    has_means_ = true;
  }

  void product(const double* left, const double* right, double* result) const {
    std::fill_n(result, n_ * n_, 0.0);
    for (size_t k = 0; k < n_ * n_; ++k) {
      for (size_t j = 0; j < n_; ++j) result[k / n_ * n_ + j] += left[k] * right[k % n_ * n_ + j];
    }
  }

  // The filter starts afresh, so that nothing of an earlier artifact rings on.
  void measure_lesson() {
    slab_->fill(samples_.data(), static_cast<std::ptrdiff_t>(length_), length_);
    band_->reset();
    const auto every = [](std::uint64_t) { return true; };
    band_->process(*slab_, every, [&](std::uint64_t) { band_->write_window(lesson_.data()); });
  }

  // The lesson's mean power once whitened, beside that of the signal so far.
  double relative_power() {
    regularise(observed_, target_, from_);
    transport_.invert(from_.data(), to_.data());
    double now = 0, so_far = 0;
    for (size_t k = 0; k < n_ * n_; ++k) {
      now += to_[k] * lesson_[k];
      so_far += to_[k] * observed_[k];
    }
    return now / so_far;
  }

  // Some of the other covariance bounds the map, and the floor serves a flat channel.
  void regularise(const std::vector<double>& own, const std::vector<double>& other,
                  std::vector<double>& result) const {
    constexpr double kFloor = 1e-6;
    for (size_t k = 0; k < n_ * n_; ++k) result[k] = (own[k] + coupling_ * other[k]) / level_;
    for (size_t k = 0; k < n_ * n_; k += n_ + 1) result[k] += shrinkage_ * result[k] + kFloor;
  }

  const Port& in_;
  size_t n_, length_ = 0;
  Array start_, usual_, expected_, sos_;
  double shrinkage_, coupling_, loudest_, level_ = 0;
  Forgetting forgetting_;
  Transport transport_;
  Learned map_;
  Buffer<double> weights_;  // the map, with padding rows
  std::vector<double> offsets_, observed_, target_, samples_, lesson_, from_, to_;
  std::optional<Slab> slab_;
  std::optional<BandProducts> band_;
  double* own_ = nullptr;  // the output's buffer. The identity passes the input's on instead
  bool is_identity_ = true, has_means_ = false;
};

}  // namespace

extern StageMaker* const make_align = make<Align>;

}  // namespace bcimi
