from libc.stdint cimport int64_t


cdef extern from "signal/covariance.hpp" nogil:
    void cpp_class_products "bcimi::class_products"(
        const double*, size_t, size_t, const double*, ptrdiff_t, size_t, size_t, size_t, size_t,
        const int64_t*, size_t, double*) except +


cdef Py_ssize_t count_windows(Py_ssize_t times, Py_ssize_t window, Py_ssize_t step) except -1:
    require(window > 0 and step > 0)
    return 0 if times < window else (times - window) // step + 1


def class_products(const double[:, :, ::1] sos, const double[:, :] x, size_t window, size_t step,
                   const int64_t[::1] classes, double[:, :, :, ::1] sums):
    require(sos.shape[2] == 6 and classes.shape[0] == count_windows(x.shape[1], window, step))
    require(sums.shape[0] == sos.shape[0] and sums.shape[2] == sums.shape[3] == x.shape[0] > 0)
    cdef ptrdiff_t stride = row_stride(x)
    with nogil:
        cpp_class_products(&sos[0, 0, 0], sos.shape[0], sos.shape[1], &x[0, 0], stride, x.shape[0],
                           x.shape[1], window, step, &classes[0], sums.shape[1], &sums[0, 0, 0, 0])
