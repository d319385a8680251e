// What a ridge regression needs of its samples, which are the rows of R.
#pragma once

#include <cstddef>
#include <vector>

namespace bcimi {

class RidgeRows {
 public:
  explicit RidgeRows(std::size_t features) : width_(features) {}

  // Appends a row of zeros, which is the caller's to fill until the next is added.
  double* add() { return &*values_.insert(values_.end(), width_, 0.0); }
  std::size_t size() const { return values_.size() / width_; }
  const double* row(std::size_t i) const { return &values_[i * width_]; }

  // Returns (I + R'R) w, without the rows from `from` up to `to`.
  std::vector<double> apply(const std::vector<double>& w, std::size_t from = 0,
                            std::size_t to = 0) const;

  // Returns the w for which that is `right` + R' targets, by conjugate gradients.
  std::vector<double> solve(std::vector<double> right, const std::vector<double>& targets,
                            std::size_t from = 0, std::size_t to = 0) const;

  // Returns the product of each row from `first` on with the w that is solved without its sixth of
  // those rows.
  std::vector<double> held_out(const std::vector<double>& right, const std::vector<double>& targets,
                               std::size_t first) const;

  // Returns `rank` rows D for which D'D holds most of R'R, and all of it if R has no higher rank.
  RidgeRows leading(std::size_t rank) const;

 private:
  std::size_t width_;
  std::vector<double> values_;
};

}  // namespace bcimi
