# The Python extension. The library that it binds builds by itself, from csrc/.
cmake_minimum_required(VERSION 3.26...4.0)
project(bcimi_python LANGUAGES CXX)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.SABIModule)

# The wheel carries the library and its headers, for other extensions to use.
set(CMAKE_INSTALL_INCLUDEDIR include)
set(CMAKE_INSTALL_LIBDIR lib)
add_subdirectory(csrc)

set(binding_dir "${PROJECT_SOURCE_DIR}/src/bcimi/_core")
file(GLOB binding_parts CONFIGURE_DEPENDS "${binding_dir}/*.pxi")
add_custom_command(
  OUTPUT native.cpp
  COMMAND Python::Interpreter -m cython --cplus "${binding_dir}/native.pyx" -o native.cpp
  DEPENDS "${binding_dir}/native.pyx" ${binding_parts}
  VERBATIM)

Python_add_library(native MODULE USE_SABI 3.11 WITH_SOABI native.cpp)
target_include_directories(native PRIVATE csrc)
target_link_libraries(native PRIVATE bcimi::bcimi)
set_target_properties(native PROPERTIES CXX_VISIBILITY_PRESET hidden)
install(TARGETS native DESTINATION _core)
