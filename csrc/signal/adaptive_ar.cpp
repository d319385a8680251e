#include "bcimi/adaptive_ar.hpp"

#include <limits>
#include <stdexcept>

#include "kernels/table.hpp"
#include "runtime/row_groups.hpp"
#include "runtime/state.hpp"

namespace bcimi {

AdaptiveAR::AdaptiveAR(size_t order, double update, size_t channels)
    : order_(order), channels_(channels), pitch_(round_up(channels, kMaxLanes)), update_(update) {
  if (order < 1 || order > kMaxArOrder || !(update >= 0 && update <= 0.5) || !channels) {
    throw std::invalid_argument(
        "adaptive AR needs an order from 1 to 32, an update from 0 to 0.5, and a channel");
  }
  state_.resize((3 + 3 * order + order * (order + 1) / 2) * pitch_);
  saved_state_.resize(state_.size());
  reset();
}

std::vector<double> AdaptiveAR::save() const { return state_; }

void AdaptiveAR::restore(const std::vector<double>& state) { split(state, {&state_}); }

void AdaptiveAR::reset() {
  const auto fill = [&](size_t field, double value) {
    std::fill_n(&state_[field * pitch_], pitch_, value);
  };
  std::fill(state_.begin(), state_.end(), 0.0);
  fill(0, 1 / (1 + update_));  // the first sample has no history, and only grows this to 1
  fill(1, static_cast<double>(order_));
  for (size_t i = 0; i < order_; ++i) fill(3 + 3 * order_ + i * (i + 3) / 2, 1);
}

void AdaptiveAR::process(const double* x, std::ptrdiff_t stride, size_t times, double* estimates,
                         double* errors) {
  const Kernels& table = kernels();
  const auto adapt = [&](size_t group, size_t start, size_t length) {
    RlsRows job = {&state_[group * table.lanes],
                   pitch_,
                   std::min(table.lanes, channels_ - group * table.lanes),
                   order_,
                   length,
                   1 + update_,
                   std::numeric_limits<double>::quiet_NaN(),
                   {},
                   {},
                   {}};
    for (size_t lane = 0; lane < table.lanes; ++lane) {
      const size_t row = std::min(group * table.lanes + lane, channels_ - 1);
      job.input[lane] = x + static_cast<std::ptrdiff_t>(row) * stride + start;
      job.estimates[lane] = estimates + (row * times + start) * order_;
      job.errors[lane] = errors ? errors + row * times + start : nullptr;
    }
    table.rls->adapt(job);
  };
  for_each_row_group(divide_up(channels_, table.lanes), times,
                     20 + static_cast<double>(order_ * order_), state_, saved_state_, adapt);
}

}  // namespace bcimi
