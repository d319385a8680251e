cdef extern from "bcimi/spacing.hpp" namespace "bcimi" nogil:
    cdef struct Spacing:
        size_t m
        cpp_bool normalize

    void cpp_spacing_entropy "bcimi::spacing_entropy"(
        const double*, size_t, size_t, Spacing, double*) except +

    cdef cppclass CppSliding "bcimi::SlidingSpacingEntropy":
        CppSliding(size_t, size_t, Spacing, size_t) except +
        size_t completes(size_t) except +
        void process(const double*, ptrdiff_t, size_t, double*) except +
        vector[double] save()
        void restore(const vector[double]&) except +
        size_t channels()


def spacing_entropy(const double[:, ::1] x, size_t m, bint normalize, double[::1] entropies):
    require(entropies.shape[0] == x.shape[0])
    cdef Spacing spacing = Spacing(m, normalize)
    with nogil:
        cpp_spacing_entropy(&x[0, 0], x.shape[0], x.shape[1], spacing, &entropies[0])


cdef class SlidingSpacingEntropy(Stateful):
    cdef unique_ptr[CppSliding] stream

    def __cinit__(self, size_t window, size_t step, size_t m, bint normalize, size_t channels):
        self.stream.reset(new CppSliding(window, step, Spacing(m, normalize), channels))

    def save(self):
        return self.stream.get().save()

    def __setstate__(self, vector[double] state):
        self.stream.get().restore(state)

    def completes(self, size_t times):
        return self.stream.get().completes(times)

    def process(self, const double[:, :] x, double[:, ::1] entropies):
        cdef CppSliding* stream = self.stream.get()
        cdef ptrdiff_t stride = row_stride(x)
        with self:
            require(<size_t>x.shape[0] == <size_t>entropies.shape[0] == stream.channels())
            require(<size_t>entropies.shape[1] == stream.completes(x.shape[1]))
            with nogil:
                stream.process(&x[0, 0], stride, x.shape[1], &entropies[0, 0])
