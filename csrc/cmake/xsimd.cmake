# Sets xsimd_INCLUDE_DIRS, from an installed xsimd or else from the copy that Pythran ships.
if(NOT xsimd_INCLUDE_DIRS)
  find_package(xsimd 14.1 CONFIG QUIET)
endif()

if(NOT xsimd_INCLUDE_DIRS)
  if(NOT Python_EXECUTABLE)
    find_package(Python QUIET COMPONENTS Interpreter)
  endif()
  # The folder that pythran.get_include() returns, found without importing the whole compiler.
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.util as u; print(u.find_spec('pythran').submodule_search_locations[0])"
    OUTPUT_VARIABLE pythran_dir OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  file(TO_CMAKE_PATH "${pythran_dir}" xsimd_INCLUDE_DIRS)
  if(NOT EXISTS "${xsimd_INCLUDE_DIRS}/xsimd/xsimd.hpp")
    message(FATAL_ERROR "xsimd 14.1 or later was not found. Install it, or run "
                        "`pip install pythran==0.19.*`, or set -Dxsimd_INCLUDE_DIRS=FOLDER.")
  endif()
endif()
