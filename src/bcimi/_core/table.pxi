from libc.stdint cimport int64_t
from libcpp.vector cimport vector


cdef extern from "text/table.hpp" namespace "bcimi" nogil:
    cdef cppclass TableFormat:
        char delimiter, decimal
        vector[int64_t] places
        size_t needed, longest_line

    cdef cppclass TableRows:
        size_t count
        vector[int64_t] changes, irregular

    size_t cpp_count_lines "bcimi::count_lines"(const char*, size_t)
    TableRows cpp_parse_table "bcimi::parse_table"(
        const char*, size_t, const TableFormat&, double*, size_t) except +


def count_lines(bytes text):
    return cpp_count_lines(text, len(text))


def parse_table(bytes text, char delimiter, char decimal, list places, size_t needed,
                size_t longest_line, double[:, ::1] numbers):
    cdef const char* start = text
    cdef size_t size = len(text)
    require(numbers.shape[0] > max(places) and <size_t>numbers.shape[1] >= count_lines(text))
    cdef TableFormat form
    cdef TableRows rows
    form.delimiter, form.decimal, form.places = delimiter, decimal, places
    form.needed, form.longest_line = needed, longest_line
    with nogil:
        rows = cpp_parse_table(start, size, form, &numbers[0, 0], numbers.shape[1])
    return rows.count, rows.changes, rows.irregular
