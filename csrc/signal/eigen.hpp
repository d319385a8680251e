// Eigenvalues and eigenvectors of a symmetric matrix (Golub and Van Loan, section 8.3).
#pragma once

#include <cstddef>
#include <vector>

namespace bcimi {

class SymmetricEigen {
 public:
  explicit SymmetricEigen(std::size_t size);

  // Overwrites the matrix, which is contiguous. Returns false if the iteration does not converge.
  bool solve(double* matrix, bool with_vectors);

  std::vector<double> values, vectors;  // in no order; a vector is a row

 private:
  void tridiagonalise(double* matrix, bool with_vectors);
  void qr_step(std::size_t first, std::size_t last, bool with_vectors);

  std::size_t n_;
  std::vector<double> beside_, normal_, product_;  // the first is the subdiagonal
};

}  // namespace bcimi
