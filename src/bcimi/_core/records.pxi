from libc.stdint cimport int16_t, int32_t, int64_t


cdef extern from "signal/records.hpp" nogil:
    void cpp_unpack_records "bcimi::unpack_records"[Stored](
        const Stored*, size_t, size_t, size_t, const int64_t*, const double*, const double*, size_t,
        double*, size_t)


ctypedef fused stored:
    int16_t
    int32_t
    float


def unpack_records(const stored[:, ::1] records, Py_ssize_t length, const int64_t[::1] starts,
                   const double[::1] gains, const double[::1] offsets, double[:, ::1] out,
                   Py_ssize_t first):
    cdef Py_ssize_t rows = out.shape[0], count = records.shape[0], size = records.shape[1]
    require(rows > 0 and starts.shape[0] == gains.shape[0] == offsets.shape[0] == rows)
    require(count > 0 and length > 0 and 0 <= first <= out.shape[1] - count * length)
    require(min(starts) >= 0 and max(starts) <= size - length)
    with nogil:
        cpp_unpack_records(&records[0, 0], count, size, length, &starts[0], &gains[0], &offsets[0],
                           rows, &out[0, first], out.shape[1])
