from libc.stddef cimport ptrdiff_t
from libcpp.memory cimport unique_ptr


cdef extern from "bcimi/filter_bank.hpp" namespace "bcimi" nogil:
    cdef enum class Initial:
        steady, zero

    cdef struct Strides:
        ptrdiff_t band
        ptrdiff_t channel

    cdef cppclass CppFilterBank "bcimi::FilterBank":
        CppFilterBank(const double*, size_t, size_t, size_t, Initial) except +
        void process(const double*, Strides, size_t, double*, Strides) except +
        vector[double] save()
        void restore(const vector[double]&) except +
        size_t bands()
        size_t channels()


cdef ptrdiff_t row_stride(const double[:, :] x) except? -1:
    """In doubles. Rows may lie anywhere, so that a slice of a recording needs no copy."""
    cdef ptrdiff_t size = sizeof(double)
    require(x.shape[1] <= 1 or x.strides[1] == size)
    return x.strides[0] // size


cdef class Stateful:
    """Pickles as its arguments and the kernel's state. `with self` keeps other threads out."""
    cdef tuple arguments
    cdef bint busy

    def __init__(self, *arguments):
        self.arguments = arguments

    def __enter__(self):
        if self.busy:
            raise RuntimeError("this stream is in use by another thread; give each its own")
        self.busy = True

    def __exit__(self, *_):
        self.busy = False

    def __reduce__(self):
        with self:
            return type(self), self.arguments, self.save()


cdef class FilterBank(Stateful):
    cdef unique_ptr[CppFilterBank] bank

    def __cinit__(self, const double[:, :, ::1] sos, size_t channels, bint steady):
        require(sos.shape[2] == 6)
        self.bank.reset(new CppFilterBank(&sos[0, 0, 0], sos.shape[0], sos.shape[1], channels,
                                          Initial.steady if steady else Initial.zero))

    def save(self):
        return self.bank.get().save()

    def __setstate__(self, vector[double] state):
        self.bank.get().restore(state)

    def process(self, const double[:, :] x, double[:, :, ::1] y):
        cdef CppFilterBank* bank = self.bank.get()
        require(<size_t>y.shape[0] == bank.bands() and <size_t>y.shape[1] == bank.channels())
        require(x.shape[0] == y.shape[1] and x.shape[1] == y.shape[2])
        cdef Strides x_strides = Strides(0, row_stride(x))
        cdef Strides y_strides = Strides(y.shape[1] * y.shape[2], y.shape[2])
        with self, nogil:
            bank.process(&x[0, 0], x_strides, x.shape[1], &y[0, 0, 0], y_strides)
