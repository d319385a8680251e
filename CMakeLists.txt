# The Python extension. The library that it binds builds by itself, from csrc/.
cmake_minimum_required(VERSION 3.26...4.0)
project(bcimi_python LANGUAGES CXX)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module
             ${SKBUILD_SABI_COMPONENT})

# The wheel carries the library and its headers, for other extensions to use.
set(CMAKE_INSTALL_INCLUDEDIR include)
set(CMAKE_INSTALL_LIBDIR lib)
set(BCIMI_ALSO_SHARED ON)
# A program in another language loads the DLL by its path, and would not find a C++ runtime that
# was bundled elsewhere in the wheel. So that is linked in.
set(CMAKE_MSVC_RUNTIME_LIBRARY MultiThreaded)
add_subdirectory(csrc)

set(binding_dir "${PROJECT_SOURCE_DIR}/src/bcimi/_core")
file(GLOB binding_parts CONFIGURE_DEPENDS "${binding_dir}/*.pxi")
add_custom_command(
  OUTPUT native.cpp
  COMMAND Python::Interpreter -m cython --cplus "${binding_dir}/native.pyx" -o native.cpp
  DEPENDS "${binding_dir}/native.pyx" ${binding_parts}
  VERBATIM)

if(SKBUILD_SABI_COMPONENT)  # which is empty for free-threaded Python
  set(stable_abi USE_SABI 3.11)
endif()
Python_add_library(native MODULE ${stable_abi} WITH_SOABI native.cpp)
if(LINUX)  # so that a process can hold this copy of the core beside the shared library's
  target_link_options(native PRIVATE LINKER:--exclude-libs,ALL)
endif()
target_include_directories(native PRIVATE csrc)
target_link_libraries(native PRIVATE bcimi::bcimi)
set_target_properties(native PROPERTIES CXX_VISIBILITY_PRESET hidden)
install(TARGETS native DESTINATION _core)
