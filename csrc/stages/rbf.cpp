// y = weights exp(-|u - support|^2 / 2) + offsets, for u = (x[columns] - mean) gain.
//
// The distances come from one matrix product. The support vectors are kept in panels, so that each
// is read once for several windows, and its kernel values never leave the cache.
#include <cmath>
#include <optional>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"
#include "runtime/threads.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

constexpr size_t kPanel = 120, kWindowsPerTask = 4 * kTileRows;

class Rbf : public Stage {
 public:
  explicit Rbf(Settings& s)
      : in_(s.table()),
        columns_(s.indices("columns", in_.width)),
        mean_(s.array("mean", {columns_.size()})),
        gain_(s.array("gain", {columns_.size()})) {
    const size_t n = columns_.size();
    const Array support = s.array("support", {kAny, n});
    vectors_ = support.shape[0];
    weights_ = s.array("weights", {kAny, vectors_});
    offsets_ = s.array("offsets", {weights_.shape[0]});
    panels_.emplace(s.budget.claim({round_up(vectors_, kPanel), n}), 0);
    halves_.resize(vectors_);
    for (size_t v = 0; v < vectors_; ++v) {
      const double* own = support.data() + v * n;
      for (size_t j = 0; j < n; ++j)
        (*panels_)[(v / kPanel * n + j) * kPanel + v % kPanel] = own[j];
      halves_[v] = half_square(own);
    }
    out = {Port::table, offsets_.size()};
  }

  void reserve(Capacity capacity, Budget& budget) override {
    u_.resize(budget.claim({capacity.windows + kTileRows, columns_.size()}));
  }

  void process(const Block& block) override {
    const double work = static_cast<double>(block.windows * vectors_ * (columns_.size() + 20));
    parallel_for(divide_up(block.windows, kWindowsPerTask), 0.06 * work, [&](size_t task) {
      const size_t first = task * kWindowsPerTask;
      regress(first, std::min(kWindowsPerTask, block.windows - first));
    });
  }

 private:
  double half_square(const double* u) const {
    return kernels().arrays->power_sums(u, columns_.size(), {1, 0, 1}).second / 2;
  }

  void regress(size_t first, size_t count) {
    const Kernels& table = kernels();
    const size_t n = columns_.size();
    double halves[kWindowsPerTask];
    for (size_t k = 0; k < count; ++k) {
      const double* x = in_.row(first + k);
      double* u = &u_[(first + k) * n];
      for (size_t j = 0; j < n; ++j) u[j] = (x[columns_[j]] - mean_[j]) * gain_[j];
      halves[k] = half_square(u);
      // A missing feature marks a missing signal, even in a column that is not used.
      const bool whole = std::isfinite(table.arrays->power_sums(x, in_.width, {1, 0, 1}).first);
      for (size_t j = 0; j < out.width; ++j) out.row(first + k)[j] = whole ? offsets_[j] : kNaN;
    }
    alignas(64) double values[kWindowsPerTask * kPanel];
    for (size_t v = 0; v < vectors_; v += kPanel) {
      const size_t width = std::min(kPanel, vectors_ - v);
      table.matrices->multiply(&u_[first * n], round_up(count, kTileRows), n, n, &(*panels_)[v * n],
                               width, kPanel, values);
      for (size_t k = 0; k < count; ++k) {
        double* own = values + k * kPanel;
        table.arrays->gaussians(own, width, &halves_[v], halves[k]);
        for (size_t j = 0; j < out.width; ++j) {
          out.row(first + k)[j] +=
              table.arrays->dot(weights_.data() + j * vectors_ + v, own, width, {1, 0, 1});
        }
      }
    }
  }

  const Port& in_;
  std::vector<size_t> columns_;
  Array mean_, gain_, weights_, offsets_;
  size_t vectors_;
  std::optional<Buffer<double>> panels_;  // (panels, columns, kPanel)
  std::vector<double> halves_, u_;
};

}  // namespace

extern StageMaker* const make_rbf = make<Rbf>;

}  // namespace bcimi
