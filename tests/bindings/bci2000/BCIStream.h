// A stand-in for BCI2000's stream of errors.
#pragma once

#include <sstream>

inline std::ostringstream bcierr;
