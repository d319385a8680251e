from libc.stdint cimport int32_t


cdef extern from "bcimi/kde.hpp" namespace "bcimi" nogil:
    cdef struct Bandwidth:
        double factor
        double exponent

    cdef enum class KdeMethod:
        automatic, exact, fast

    double cpp_kde_entropy "bcimi::kde_entropy"(
        const double*, size_t, Bandwidth, KdeMethod, double*) except +
    double cpp_mutual_information "bcimi::mutual_information"(
        const double*, const int32_t*, size_t, size_t, Bandwidth, KdeMethod, double*) except +

cdef extern from "information/boxed_points.hpp" nogil:
    void cpp_gauss_transform "bcimi::gauss_transform"(
        const double*, const double*, size_t, double*) except +


def kde_entropy(const double[::1] z, double factor, double exponent, int method,
                double[::1] gradient):
    require(gradient is None or gradient.shape[0] == z.shape[0])
    cdef double* slopes = <double*>NULL if gradient is None else &gradient[0]
    cdef Bandwidth bandwidth = Bandwidth(factor, exponent)
    cdef double entropy
    with nogil:
        entropy = cpp_kde_entropy(&z[0], z.shape[0], bandwidth, <KdeMethod>method, slopes)
    return entropy


def mutual_information(const double[::1] z, const int32_t[::1] labels, size_t n_classes,
                       double factor, double exponent, int method, double[::1] gradient):
    require(labels.shape[0] == z.shape[0])
    require(gradient is None or gradient.shape[0] == z.shape[0])
    cdef double* slopes = <double*>NULL if gradient is None else &gradient[0]
    cdef Bandwidth bandwidth = Bandwidth(factor, exponent)
    cdef double information
    with nogil:
        information = cpp_mutual_information(
            &z[0], &labels[0], z.shape[0], n_classes, bandwidth, <KdeMethod>method, slopes)
    return information


def gauss_transform(const double[::1] u, const double[::1] weights, double[::1] sums):
    require(weights.shape[0] == sums.shape[0] == u.shape[0])
    with nogil:
        cpp_gauss_transform(&u[0], &weights[0], u.shape[0], &sums[0])
