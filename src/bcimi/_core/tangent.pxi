cdef extern from "signal/tangent.hpp" nogil:
    void cpp_tangent_vectors "bcimi::tangent_vectors"(
        const double*, size_t, size_t, size_t, const int64_t*, size_t, const double*, double,
        double, double*) except +


def tangent_vectors(const double[:, :, :, ::1] covariances, const int64_t[::1] view,
                    const double[:, :, ::1] whiteners, double shrinkage, double power_weight,
                    double[:, :, ::1] vectors):
    cdef Py_ssize_t windows = covariances.shape[0], bands = covariances.shape[1], n = view.shape[0]
    require(covariances.shape[2] == covariances.shape[3])
    require(tuple(whiteners.shape)[:3] == (bands, n, n))
    require(tuple(vectors.shape)[:3] == (windows, bands, n * (n + 1) // 2))
    with nogil:
        cpp_tangent_vectors(&covariances[0, 0, 0, 0], windows, bands, covariances.shape[2],
                            &view[0], n, &whiteners[0, 0, 0], shrinkage, power_weight,
                            &vectors[0, 0, 0])
