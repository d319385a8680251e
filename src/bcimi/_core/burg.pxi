cdef extern from "bcimi/burg.hpp" namespace "bcimi" nogil:
    cdef struct WindowView:
        const double* x
        size_t rows
        ptrdiff_t stride
        size_t windows
        size_t step
        size_t length

    cdef struct Bins:
        const double* centers
        size_t count
        double width
        size_t points

    void cpp_burg "bcimi::burg"(WindowView, size_t, bint, double*, double*) except +
    void cpp_burg_spectrum "bcimi::burg_spectrum"(WindowView, size_t, bint, Bins, double*) except +


def burg(const double[:, :] x, bint demean, double[:, ::1] a, double[::1] residuals):
    require(x.shape[0] == a.shape[0] == residuals.shape[0])
    cdef WindowView view = WindowView(&x[0, 0], x.shape[0], row_stride(x), 1, 0, x.shape[1])
    with nogil:
        cpp_burg(view, a.shape[1], demean, &a[0, 0], &residuals[0])


def burg_spectrum(const double[:, :] x, size_t window, size_t step, size_t order, bint demean,
                  const double[::1] centers, double width, size_t points, double[:, :, ::1] power):
    require(power.shape[0] == x.shape[0] and power.shape[2] == centers.shape[0])
    require(power.shape[1] == count_windows(x.shape[1], window, step))
    cdef WindowView view = WindowView(
        &x[0, 0], x.shape[0], row_stride(x), power.shape[1], step, window)
    cdef Bins bins = Bins(&centers[0], centers.shape[0], width, points)
    with nogil:
        cpp_burg_spectrum(view, order, demean, bins, &power[0, 0, 0])
