# The bindings.
#
# cython: language_level=3, boundscheck=False, wraparound=False, auto_pickle=False
# cython: c_string_type=unicode, c_string_encoding=utf8
"""One extension module, so that all kernels share one dispatch table and one thread setting."""

include "runtime.pxi"
include "kde.pxi"
include "filters.pxi"
include "covariance.pxi"
include "tangent.pxi"
include "adaptive_ar.pxi"
include "spacing.pxi"
include "burg.pxi"
include "mixtures.pxi"
include "svr.pxi"
include "engine.pxi"
include "table.pxi"
include "records.pxi"
