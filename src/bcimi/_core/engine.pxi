from libcpp.map cimport map as cpp_map


cdef extern from "bcimi/bcimi.h":
    ctypedef struct bcimi_window:
        double time
        double control
        int valid
        int event

cdef extern from "engine/engine.hpp" namespace "bcimi" nogil:
    cdef cppclass ArrayView:
        vector[size_t] shape
        const void* bytes

    cdef struct Samples "bcimi::Samples<double>":
        const double* x
        ptrdiff_t channel_stride
        ptrdiff_t time_stride
        size_t times

    cdef struct Outputs:
        bcimi_window* windows
        double* control
        double* proba

    cdef cppclass ChannelStatus:
        vector[double] now
        vector[double] latest
        size_t changes

    cdef cppclass Graph:
        void adapt(bint) except +
        void set_sensitivity(double) except +
        cpp_map[string, vector[double]] learned() except +
        void start_trial()
        const ChannelStatus& channel_status()
        size_t channels()
        size_t completes(size_t)
        size_t filled()
        void reset()
        vector[double] save() except +
        void restore(const vector[double]&) except +

    cdef cppclass CppEngine "bcimi::Engine":
        CppEngine(const string&, const cpp_map[string, ArrayView]&) except +
        size_t process(Samples, Outputs) except +
        size_t axis_count()
        void start_trial()
        void reset()
        vector[size_t] take_faults() except +
        unsigned latest_faults
        vector[string] class_names
        Graph graph

cdef extern from "engine/pipeline.hpp" nogil:
    cdef cppclass CppPipeline "bcimi::Pipeline":
        CppPipeline(const string&, size_t, const cpp_map[string, ArrayView]&) except +
        size_t width()
        void process(Samples, double*) except +
        Graph graph

cdef extern from "engine/source.hpp" nogil:
    cdef cppclass CppSource "bcimi::Source":
        CppSource(const Graph&, double, double, vector[size_t]) except +
        size_t produces(size_t)
        double delay()
        size_t filled()
        void write(Samples, double*)
        void reset()
        void start_trial()
        vector[double] save() except +
        void restore(const vector[double]&) except +


cdef cpp_map[string, ArrayView] views_of(dict arrays) except *:
    cdef cpp_map[string, ArrayView] views
    cdef ArrayView view
    cdef const double[::1] values
    for name, array in arrays.items():
        require(array.flags.c_contiguous)
        values = array.reshape(-1)
        view.shape, view.bytes = array.shape, &values[0]
        views[name] = view
    return views


cdef Samples samples_of(const double[:, :] x, size_t channels) except *:
    cdef ptrdiff_t size = sizeof(double)
    require(<size_t>x.shape[0] == channels)
    return Samples(&x[0, 0], x.strides[0] // size, x.strides[1] // size, x.shape[1])


cdef tuple status_of(Graph& graph):
    return graph.channel_status().now, graph.channel_status().latest


cdef class Engine(Stateful):
    cdef unique_ptr[CppEngine] engine

    def __cinit__(self, bytes document, dict arrays):
        self.engine.reset(new CppEngine(document, views_of(arrays)))

    def save(self):
        return self.engine.get().graph.save()

    def __setstate__(self, vector[double] state):
        self.engine.get().graph.restore(state)

    def start_trial(self):
        with self:
            self.engine.get().start_trial()

    def reset(self):
        with self:
            self.engine.get().reset()

    def adapt(self, bint on):
        with self:
            self.engine.get().graph.adapt(on)

    def set_sensitivity(self, double rate):
        with self:
            self.engine.get().graph.set_sensitivity(rate)

    def learned(self):
        with self:
            return self.engine.get().graph.learned()

    def latest_faults(self):
        return self.engine.get().latest_faults

    def filled(self):
        return self.engine.get().graph.filled()

    def take_faults(self):
        return self.engine.get().take_faults()

    def channel_changes(self):
        return self.engine.get().graph.channel_status().changes

    def channel_status(self):
        return status_of(self.engine.get().graph)

    def absorb(self, const double[:, :] x):
        """Return how many windows x completes. If none, take it: most live chunks end here."""
        cdef CppEngine* engine = self.engine.get()
        cdef Samples samples = samples_of(x, engine.graph.channels())
        with self:
            count = engine.graph.completes(samples.times)
            if not count:
                engine.process(samples, Outputs(NULL, NULL, NULL))
        return count

    def process(self, const double[:, :] x, bcimi_window[::1] windows, double[:, ::1] control,
                double[:, ::1] proba):
        cdef CppEngine* engine = self.engine.get()
        cdef Samples samples = samples_of(x, engine.graph.channels())
        cdef Outputs outputs = Outputs(&windows[0], &control[0, 0], &proba[0, 0])
        require(windows.shape[0] == control.shape[0] == proba.shape[0])
        require(<size_t>control.shape[1] == engine.axis_count())
        require(<size_t>proba.shape[1] == engine.class_names.size())
        with self:
            require(<size_t>windows.shape[0] == engine.graph.completes(samples.times))
            with nogil:
                engine.process(samples, outputs)


cdef class Pipeline(Stateful):
    cdef unique_ptr[CppPipeline] pipeline
    cdef readonly Py_ssize_t width

    def __cinit__(self, bytes document, size_t channels, dict arrays):
        self.pipeline.reset(new CppPipeline(document, channels, views_of(arrays)))
        self.width = self.pipeline.get().width()

    def save(self):
        return self.pipeline.get().graph.save()

    def __setstate__(self, vector[double] state):
        self.pipeline.get().graph.restore(state)

    def channel_changes(self):
        return self.pipeline.get().graph.channel_status().changes

    def channel_status(self):
        return status_of(self.pipeline.get().graph)

    def filled(self):
        return self.pipeline.get().graph.filled()

    def adapt(self, bint on):
        with self:
            self.pipeline.get().graph.adapt(on)

    def start_trial(self):
        with self:
            self.pipeline.get().graph.start_trial()

    def completes(self, size_t times):
        return self.pipeline.get().graph.completes(times)

    def process(self, const double[:, :] x, double[::1] y):
        cdef CppPipeline* pipeline = self.pipeline.get()
        cdef Samples samples = samples_of(x, pipeline.graph.channels())
        with self:
            require(<size_t>y.shape[0] == pipeline.graph.completes(samples.times) * self.width)
            with nogil:
                pipeline.process(samples, &y[0])


cdef class Source(Stateful):
    """Cleans as the pipeline's first stages would, and resamples."""
    cdef unique_ptr[CppSource] source
    cdef size_t channels
    cdef readonly double delay

    def __cinit__(self, Pipeline pipeline not None, double sfreq, double to):
        cdef Graph* graph = &pipeline.pipeline.get().graph
        self.channels = graph.channels()
        self.source.reset(new CppSource(graph[0], sfreq, to, list(range(self.channels))))
        self.delay = self.source.get().delay()

    def save(self):
        return self.source.get().save()

    def __setstate__(self, vector[double] state):
        self.source.get().restore(state)

    def reset(self):
        with self:
            self.source.get().reset()

    def start_trial(self):
        with self:
            self.source.get().start_trial()

    def filled(self):
        return self.source.get().filled()

    def produces(self, size_t times):
        return self.source.get().produces(times)

    def process(self, const double[:, :] x, double[:, ::1] y):
        cdef CppSource* source = self.source.get()
        cdef Samples samples = samples_of(x, self.channels)
        with self:
            require(<size_t>y.shape[0] == self.channels)
            require(<size_t>y.shape[1] == source.produces(samples.times))
            with nogil:
                source.write(samples, &y[0, 0])
