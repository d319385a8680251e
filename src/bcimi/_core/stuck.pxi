cdef extern from "signal/stuck.hpp" namespace "bcimi" nogil:
    cdef struct Repeats:
        double last
        double count

    void cpp_mark_stuck "bcimi::mark_stuck"(const double*, size_t, size_t, Repeats&, unsigned char*)


def mark_stuck(const double[:, :] x, const unsigned char[::1] watched, size_t run,
               double[:, ::1] states, unsigned char[::1] stuck):
    require(x.shape[0] == watched.shape[0] == states.shape[0] and states.shape[1] == 2)
    require(stuck.shape[0] == x.shape[1] and run > 0)
    row_stride(x)
    cdef Py_ssize_t c
    with nogil:
        for c in range(x.shape[0]):
            if watched[c]:
                cpp_mark_stuck(&x[c, 0], x.shape[1], run, (<Repeats*>&states[c, 0])[0], &stuck[0])
