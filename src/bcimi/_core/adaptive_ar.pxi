cdef extern from "bcimi/adaptive_ar.hpp" nogil:
    cdef cppclass CppAdaptiveAR "bcimi::AdaptiveAR":
        CppAdaptiveAR(size_t, double, size_t) except +
        void process(const double*, ptrdiff_t, size_t, double*, double*) except +
        vector[double] save()
        void restore(const vector[double]&) except +
        size_t order()
        size_t channels()


cdef class AdaptiveAR(Stateful):
    cdef unique_ptr[CppAdaptiveAR] model

    def __cinit__(self, size_t order, double update, size_t channels):
        self.model.reset(new CppAdaptiveAR(order, update, channels))

    def save(self):
        return self.model.get().save()

    def __setstate__(self, vector[double] state):
        self.model.get().restore(state)

    def process(self, const double[:, :] x, double[:, :, ::1] estimates, double[:, ::1] errors):
        cdef CppAdaptiveAR* model = self.model.get()
        require(<size_t>x.shape[0] == model.channels())
        require(tuple(estimates.shape)[:3] == (x.shape[0], x.shape[1], model.order()))
        require(errors is None or (errors.shape[0], errors.shape[1]) == (x.shape[0], x.shape[1]))
        cdef double* misses = <double*>NULL if errors is None else &errors[0, 0]
        cdef ptrdiff_t stride = row_stride(x)
        with self, nogil:
            model.process(&x[0, 0], stride, x.shape[1], &estimates[0, 0, 0], misses)
