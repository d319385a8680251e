cdef extern from "information/mixtures.hpp" nogil:
    void cpp_fit_mixtures "bcimi::fit_mixtures"(
        const double*, size_t, size_t, size_t, double, double*) except +
    void cpp_mixture_divergence "bcimi::mixture_divergence"(
        const double*, size_t, const double*, size_t, size_t, size_t, double*) except +

cdef extern from "information/joint.hpp" nogil:
    double cpp_joint_log_density "bcimi::joint_log_density"(
        const double*, size_t, size_t, double*) except +
    void cpp_gaussians "bcimi::gaussians"(
        double*, const double*, size_t, const double*, size_t) except +


def gaussians(double[:, ::1] products, const double[::1] rows, const double[::1] columns):
    require(products.shape[0] == rows.shape[0] > 0 and products.shape[1] == columns.shape[0] > 0)
    with nogil:
        cpp_gaussians(&products[0, 0], &rows[0], rows.shape[0], &columns[0], columns.shape[0])


def fit_mixtures(const double[:, ::1] z, double floor, double[:, :, ::1] mixtures):
    require(mixtures.shape[0] == z.shape[0] and mixtures.shape[1] == 3)
    with nogil:
        cpp_fit_mixtures(&z[0, 0], z.shape[0], z.shape[1], mixtures.shape[2], floor,
                         &mixtures[0, 0, 0])


def mixture_divergence(const double[:, :, ::1] p, const double[:, :, ::1] q, size_t nodes,
                       double[::1] divergences):
    require(p.shape[0] == q.shape[0] == divergences.shape[0] and p.shape[1] == q.shape[1] == 3)
    with nogil:
        cpp_mixture_divergence(&p[0, 0, 0], p.shape[2], &q[0, 0, 0], q.shape[2], p.shape[0], nodes,
                               &divergences[0])


def joint_log_density(const double[:, ::1] u, double[:, ::1] pull):
    require(u.shape[0] == pull.shape[0] > 0 and u.shape[1] == pull.shape[1] > 0)
    cdef double total
    with nogil:
        total = cpp_joint_log_density(&u[0, 0], u.shape[0], u.shape[1], &pull[0, 0])
    return total
