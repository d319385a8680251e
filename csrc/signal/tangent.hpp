// Covariances as vectors in a tangent space (reference/tangent.py).
#pragma once

#include <cstddef>
#include <cstdint>

namespace bcimi {

// Takes (windows, bands, channels, channels), of which only the `size` channels in `view` count,
// and whiteners, (bands, size, size). Writes (windows, bands, size (size + 1) / 2).
void tangent_vectors(const double* covariances, std::size_t windows, std::size_t bands,
                     std::size_t channels, const std::int64_t* view, std::size_t size,
                     const double* whiteners, double shrinkage, double* vectors);

}  // namespace bcimi
