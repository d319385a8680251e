from libcpp cimport bool as cpp_bool
from libcpp.string cimport string
from libcpp.vector cimport vector

import threading


cdef extern from "pythread.h" nogil:
    unsigned long PyThread_get_thread_ident()

cdef extern from "Python.h":
    # Declared not to raise, so that the error stays set while the C++ stack unwinds.
    int signal_raised "PyErr_CheckSignals"() noexcept
    void set_error "PyErr_SetNone"(object) noexcept

cdef extern from "bcimi/runtime.hpp" nogil:
    vector[string] cpp_available_isas "bcimi::available_isas"() except +
    string cpp_active_isa "bcimi::active_isa"() except +
    void cpp_use_isa "bcimi::use_isa"(const string&) except +
    int cpp_get_num_threads "bcimi::get_num_threads"() except +
    void cpp_set_num_threads "bcimi::set_num_threads"(int) except +
    void set_interrupt_check "bcimi::set_interrupt_check"(cpp_bool (*)() noexcept nogil)


cdef unsigned long main_thread = threading.main_thread().ident
cdef set stopping = set()  # the threads that were asked to stop
cdef Py_ssize_t n_stopping = 0  # which can be read without the GIL


cdef cpp_bool interrupted() noexcept nogil:
    if PyThread_get_thread_ident() == main_thread:  # Python handles signals only there
        with gil:
            return signal_raised() != 0
    if n_stopping:
        with gil:
            if should_stop():
                set_error(KeyboardInterrupt)
                return True
    return False


def ask_to_stop(threads, bint stop):
    global n_stopping
    (stopping.update if stop else stopping.difference_update)(threads)
    n_stopping = len(stopping)


def should_stop():
    return PyThread_get_thread_ident() in stopping


set_interrupt_check(interrupted)


def available_isas():
    return cpp_available_isas()


def active_isa():
    return cpp_active_isa()


def use_isa(str name):
    cpp_use_isa(name)


def get_num_threads():
    return cpp_get_num_threads()


def set_num_threads(int n):
    cpp_set_num_threads(n)


cdef int require(bint condition) except -1:
    """Callers check input first; this keeps a slip of theirs from becoming a wild write."""
    if not condition:
        raise ValueError("arrays of the wrong shape were passed to the native core")
    return 0
