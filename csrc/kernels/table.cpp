#include "kernels/simd.hpp"

namespace bcimi::BCIMI_ISA {

extern const ArrayKernels arrays;
extern const PairKernels pairs;
extern const BoxKernels boxes;
extern const CascadeKernels cascades;
extern const MatrixKernels matrices;
extern const GramKernels gram;
extern const RlsKernels rls;
extern const SpacingKernels spacings;
extern const BurgKernels burg;
extern const TrialKernels trials;
extern const RowKernels rows;
extern const SvrKernels svr;
extern const MixtureKernels mixtures;
extern const SymmetricKernels symmetric;
extern const CongruenceKernels congruences;

extern const Kernels table = {kLanes,    &arrays, &pairs,     &boxes,      &cascades, &matrices,
                              &gram,     &rls,    &spacings,  &burg,       &trials,   &rows,
                              &mixtures, &svr,    &symmetric, &congruences};

}  // namespace bcimi::BCIMI_ISA
