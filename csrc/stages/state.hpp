// One walk over a stream's state serves both to save it and to restore it.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <vector>

namespace bcimi {

class State {
 public:
  State() = default;  // to save
  explicit State(std::vector<double> saved) : values_(std::move(saved)), restoring_(true) {}

  void values(double* x, std::size_t n) {
    if (!restoring_) values_.insert(values_.end(), x, x + n);
    if (n > values_.size() - at_) throw std::invalid_argument(kForeign);
    std::copy_n(values_.data() + at_, n, x);
    at_ += n;
  }

  void values(std::vector<double>& x) { values(x.data(), x.size()); }

  template <class Integer>
  void count(Integer& n) {
    double value = static_cast<double>(n);
    values(&value, 1);
    n = static_cast<Integer>(value);
  }

  // Of an object that has save() and restore().
  template <class Kernel>
  void kernel(Kernel& kernel) {
    std::vector<double> own = kernel.save();
    values(own);
    if (restoring_) kernel.restore(own);
  }

  std::vector<double> finish() {
    if (at_ != values_.size()) throw std::invalid_argument(kForeign);
    return std::move(values_);
  }

 private:
  static constexpr const char* kForeign = "this state belongs to another stream";
  std::vector<double> values_;
  std::size_t at_ = 0;
  bool restoring_ = false;
};

}  // namespace bcimi
