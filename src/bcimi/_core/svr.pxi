cdef extern from "signal/svr.hpp" nogil:
    cdef struct SvrSettings "bcimi::SvrSettings":
        double bound, epsilon, tolerance
    void cpp_solve_svr "bcimi::solve_svr"(
        const double*, size_t, size_t, const double*, size_t, SvrSettings&, double*,
        double*) except +


def solve_svr(const double[:, ::1] kernel, const double[:, ::1] y, double bound, double epsilon,
              double tolerance, double[:, ::1] duals, double[::1] intercepts):
    require(kernel.shape[0] == y.shape[1] == duals.shape[1] > 0)
    require(y.shape[0] == duals.shape[0] == intercepts.shape[0] > 0 and bound > 0)
    cdef SvrSettings settings
    settings.bound, settings.epsilon, settings.tolerance = bound, epsilon, tolerance
    with nogil:
        cpp_solve_svr(&kernel[0, 0], kernel.shape[0], kernel.shape[1], &y[0, 0], y.shape[0],
                      settings, &duals[0, 0], &intercepts[0])
