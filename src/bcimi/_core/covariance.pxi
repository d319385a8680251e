from libc.stdint cimport int64_t


cdef extern from "signal/covariance.hpp" nogil:
    void cpp_class_products "bcimi::class_products"(
        const double*, size_t, size_t, const double*, ptrdiff_t, size_t, size_t, size_t, size_t,
        const int64_t*, size_t, double*) except +

    cdef struct TangentView "bcimi::TangentView":
        const int64_t* channels
        size_t size
        const double* whiteners

    void cpp_window_tangents "bcimi::window_tangents"[Real](
        const double*, size_t, size_t, const double*, ptrdiff_t, size_t, size_t, size_t, size_t,
        const int64_t*, const vector[TangentView]&, double, double, Real*) except +


ctypedef fused sample:
    float
    double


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


def window_tangents(const double[:, :, ::1] sos, const double[:, :] x, size_t window, size_t step,
                    const int64_t[::1] rows, list views, double shrinkage, double power_weight,
                    sample[:, ::1] vectors):
    cdef const int64_t[::1] channels
    cdef const double[:, :, ::1] whiteners
    cdef vector[TangentView] own
    cdef Py_ssize_t bands = sos.shape[0], width = 0, n
    for channels, whiteners in views:
        n = channels.shape[0]
        require(tuple(whiteners.shape)[:3] == (bands, n, n))
        own.push_back(TangentView(&channels[0], n, &whiteners[0, 0, 0]))
        width += bands * n * (n + 1) // 2
    require(sos.shape[2] == 6 and rows.shape[0] == count_windows(x.shape[1], window, step))
    require(vectors.shape[1] == width and max(rows, default=-1) < vectors.shape[0])
    cdef ptrdiff_t stride = row_stride(x)
    with nogil:
        cpp_window_tangents(&sos[0, 0, 0], bands, sos.shape[1], &x[0, 0], stride, x.shape[0],
                            x.shape[1], window, step, &rows[0], own, shrinkage, power_weight,
                            &vectors[0, 0])


cdef extern from "signal/trial_products.hpp" namespace "bcimi" nogil:
    cdef cppclass TrialArray:
        const void* samples
        bint is_single
        size_t trials, channels
        ptrdiff_t trial_stride, channel_stride

    cdef cppclass TrialWindows:
        size_t count, first, hop, hops
        bint centred

    bint cpp_trial_products "bcimi::trial_products"(
        const TrialArray&, const double*, size_t, size_t, const TrialWindows&, double*) except +


def trial_products(const sample[:, :, :] x, const double[:, :, ::1] sos, size_t first, size_t hop,
                   size_t hops, bint centred, double[:, :, :, :, ::1] out):
    cdef Py_ssize_t n = x.shape[1], size = sizeof(sample)
    require(x.shape[0] == out.shape[0] > 0 and n == out.shape[3] == out.shape[4] > 0)
    require(sos.shape[0] == out.shape[2] and sos.shape[2] == 6 and out.shape[1] > 0)
    require(x.strides[2] == size and x.strides[1] % size == 0 and x.strides[0] % size == 0)
    require(0 < first + (out.shape[1] - 1) * hop <= <size_t>x.shape[2])
    cdef TrialArray array
    cdef TrialWindows windows
    array.samples, array.is_single = &x[0, 0, 0], size == 4
    array.trials, array.channels = x.shape[0], n
    array.trial_stride, array.channel_stride = x.strides[0] // size, x.strides[1] // size
    windows.count, windows.first, windows.hop = out.shape[1], first, hop
    windows.hops, windows.centred = hops, centred
    cdef bint finite
    with nogil:
        finite = cpp_trial_products(array, &sos[0, 0, 0], sos.shape[0], sos.shape[1], windows,
                                    &out[0, 0, 0, 0, 0])
    return finite
