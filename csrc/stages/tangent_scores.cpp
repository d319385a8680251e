// Linear scores of tangent vectors, in windows of the stage's own, for a model that has a row for
// each sample.
//
// Window k has `length` samples, and ends after first + k hop of them. Before a trial's start, the
// signal is taken to stay at its first sample. In the row of that end the stage gives
// sum_j basis[k, j] weights[j] . v + offsets[k], where v is as in tangent_map. Other rows are 0.
//
// It fuses window_covariance, add_variance, tangent_map and affine, whose tables would otherwise
// need a row for each sample.
#include <optional>

#include "signal/band_products.hpp"
#include "signal/tangent.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class TangentScores : public Stage {
 public:
  explicit TangentScores(Settings& s)
      : in_(s.signal()),
        lost_(s.has_input() ? &s.signal() : nullptr),
        view_(s.indices("view", in_.width)),
        n_(view_.size()),
        hop_(s.count("hop", 1, size_t{1} << 30)),
        length_(s.count("length", hop_, size_t{1} << 30)),
        shrinkage_(s.number("shrinkage")),
        basis_(s.array("basis", {kAny, kAny})),
        offsets_(s.array("offsets", {basis_.shape[0], kAny})) {
    require(s.clock.window() == 1 && s.clock.step() == 1, "it needs a row for each sample");
    require(length_ % hop_ == 0, "length must be a multiple of hop");
    require(!lost_ || lost_->width == in_.width, "its inputs must have the same channels");
    const Array sos = s.array("sos", {kAny, kAny, 6});
    const size_t bands = sos.shape[0], sections = sos.shape[1], pitch = odd_pitch(n_);
    const Array whiteners = s.array("whiteners", {bands, n_, n_});
    out = {Port::table, offsets_.shape[1]};
    vector_.resize(s.budget.claim({bands, n_ * (n_ + 1) / 2}));
    weights_ = s.array("weights", {basis_.shape[1], out.width, vector_.size()});
    if (lost_) variances_ = s.array("variances", {bands, n_});
    s.budget.claim({bands, length_ / hop_ + 6, pitch + 2 * kTileRows, pitch});
    s.budget.claim({bands, kStretch + sections * (2 + kSectionFields), pitch});
    for (size_t b = 0; b < bands; ++b) {
      bands_.emplace_back(sos.data() + b * sections * 6, sections, n_, length_, hop_);
      maps_.emplace_back(whiteners.data() + b * n_ * n_, n_);
    }
    const size_t first = s.count("first", 1);
    lead_ = std::max(round_up(first, hop_), length_) - first;
    skipped_ = (first + lead_ - length_) / hop_;
    samples_.resize(s.budget.claim({n_, hop_}));
    s.budget.claim({n_ + kMaxLanes, hop_});
    slab_.emplace(n_, hop_);
    covariance_.resize(n_ * n_);
    for (size_t c = 0; c < n_; ++c) all_.push_back(static_cast<std::int64_t>(c));
  }

  void process(const Block& block) override {
    std::fill_n(out.data, block.windows * out.width, 0.0);
    for (size_t left = block.clock.position() ? 0 : lead_, count; left; left -= count) {
      count = std::min(left, hop_ - filled_);
      for (size_t c = 0; c < n_; ++c) std::fill_n(waiting(c), count, *in_.row(view_[c]));
      advance(count, 0);
    }
    for (size_t t = 0, count; t < block.times && !finished(); t += count) {
      count = std::min(block.times - t, hop_ - filled_);
      for (size_t c = 0; c < n_; ++c) std::copy_n(in_.row(view_[c]) + t, count, waiting(c));
      advance(count, t + count - 1);
    }
  }

  void reset() override {
    for (BandProducts& band : bands_) band.reset();
    filled_ = 0;
  }

  void carry(State& state) override {
    for (BandProducts& band : bands_) state.kernel(band);
    state.values(samples_);
    state.count(filled_);
  }

 private:
  double* waiting(size_t channel) { return &samples_[channel * hop_ + filled_]; }
  bool finished() const { return bands_[0].clock().closed() >= skipped_ + basis_.shape[0]; }

  // Samples wait for a whole hop, so that no sum depends on the caller's chunks.
  void advance(size_t count, size_t row) {
    if ((filled_ += count) < hop_) return;
    filled_ = 0;
    slab_->fill(samples_.data(), static_cast<std::ptrdiff_t>(hop_), hop_);
    const auto wanted = [&](std::uint64_t k) { return k >= skipped_; };
    for (size_t b = 0; b < bands_.size(); ++b) {
      bands_[b].process(*slab_, wanted, [&](std::uint64_t) { map(b, row); });
    }
    if (const size_t closed = as_size(bands_[0].clock().closed()); closed > skipped_) {
      score(closed - 1 - skipped_, out.row(row));
    }
  }

  void map(size_t b, size_t row) {
    bands_[b].write_window(covariance_.data());
    const double trace = bands_[b].window_trace() / static_cast<double>(length_);
    for (size_t c = 0; lost_ && c < n_; ++c) {
      covariance_[c * (n_ + 1)] += trace * variances_[b * n_ + c] * lost_->row(view_[c])[row];
    }
    maps_[b].apply(covariance_.data(), n_, all_.data(), shrinkage_, 0,
                   &vector_[b * (vector_.size() / bands_.size())]);
  }

  void score(size_t k, double* scores) const {
    const auto dot = kernels().arrays->dot;
    const size_t size = vector_.size(), bumps = basis_.shape[1];
    for (size_t o = 0; o < out.width; ++o) {
      scores[o] = offsets_[k * out.width + o];
      for (size_t j = 0; j < bumps; ++j) {
        if (const double share = basis_[k * bumps + j]; share != 0) {
          const double* weights = weights_.data() + (j * out.width + o) * size;
          scores[o] += share * dot(weights, vector_.data(), size, {1, 0, 1});
        }
      }
    }
  }

  const Port &in_, *lost_;
  std::vector<size_t> view_;
  size_t n_, hop_, length_, lead_, skipped_, filled_ = 0;
  double shrinkage_;
  Array basis_, offsets_, weights_, variances_;
  std::vector<BandProducts> bands_;
  std::vector<TangentMap> maps_;
  std::vector<double> samples_, covariance_, vector_;
  std::vector<std::int64_t> all_;
  std::optional<Slab> slab_;
};

}  // namespace

extern StageMaker* const make_tangent_scores = make<TangentScores>;

}  // namespace bcimi
