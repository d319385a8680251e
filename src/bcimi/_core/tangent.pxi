cdef extern from "signal/tangent.hpp" nogil:
    void cpp_tangent_vectors "bcimi::tangent_vectors"[Real](
        const double*, size_t, size_t, size_t, const int64_t*, size_t, const double*, double,
        double, Real*, size_t) except +


def tangent_vectors(const double[:, :, :, ::1] covariances, const int64_t[::1] view,
                    const double[:, :, ::1] whiteners, double shrinkage, double power_weight,
                    sample[:, :] vectors):
    cdef Py_ssize_t windows = covariances.shape[0], bands = covariances.shape[1], n = view.shape[0]
    require(covariances.shape[2] == covariances.shape[3])
    require(tuple(whiteners.shape)[:3] == (bands, n, n))
    require(tuple(vectors.shape)[:2] == (windows, bands * n * (n + 1) // 2))
    require(vectors.strides[0] > 0 and vectors.strides[0] % sizeof(sample) == 0)
    require(vectors.shape[1] == 1 or vectors.strides[1] == sizeof(sample))
    with nogil:
        cpp_tangent_vectors(&covariances[0, 0, 0, 0], windows, bands, covariances.shape[2],
                            &view[0], n, &whiteners[0, 0, 0], shrinkage, power_weight,
                            &vectors[0, 0], vectors.strides[0] // sizeof(sample))
