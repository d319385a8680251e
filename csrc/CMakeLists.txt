cmake_minimum_required(VERSION 3.20...4.0)
project(bcimi VERSION 0.2.0 LANGUAGES CXX)
set(abi_version 0)  # of the SONAME. It stays for as long as programs built against it still run

option(BCIMI_WERROR "Treat compiler warnings as errors" OFF)
option(BCIMI_QUICK_BUILD "Compile the kernels as one file, for builds whose speed is not measured" OFF)
option(BCIMI_ALSO_SHARED "Build bcimi::shared beside a static bcimi::bcimi, as the wheel does" OFF)
option(BCIMI_TESTS "Build the C++ tests" OFF)
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  option(BUILD_SHARED_LIBS "Build a shared library, which a C program can link by itself" ON)
endif()
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

include(cmake/exports.cmake)
include(cmake/xsimd.cmake)
find_package(Threads REQUIRED)

function(bcimi_configure target)
  target_compile_features(${target} PUBLIC cxx_std_17)
  target_include_directories(${target} PRIVATE . include)
  target_include_directories(${target} SYSTEM PRIVATE ${xsimd_INCLUDE_DIRS})
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON
                                             VISIBILITY_INLINES_HIDDEN ON)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W3 $<$<BOOL:${BCIMI_WERROR}>:/WX>)
  else()
    # Only a written fma may fuse, so that a loop and its tail round alike.
    target_compile_options(${target} PRIVATE -ffp-contract=off -Wall -Wextra -Wpedantic -Wshadow
                                             -Wconversion $<$<BOOL:${BCIMI_WERROR}>:-Werror>)
  endif()
endfunction()

# The code is compiled once, as objects, for one library or two.
file(GLOB sources CONFIGURE_DEPENDS
     c/*.cpp engine/*.cpp information/*.cpp runtime/*.cpp signal/*.cpp stages/*.cpp
     text/*.cpp)
file(GLOB stage_sources CONFIGURE_DEPENDS stages/*.cpp)
add_library(bcimi_baseline OBJECT ${sources})
bcimi_configure(bcimi_baseline)
set_source_files_properties(${stage_sources} PROPERTIES UNITY_GROUP stages)
set_target_properties(bcimi_baseline PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set(objects $<TARGET_OBJECTS:bcimi_baseline>)

# Compiles every kernel for one instruction set, in a namespace of that name. xsimd's namespace is
# renamed too, or the linker could hand baseline code an AVX copy of one of its functions.
file(GLOB kernel_sources CONFIGURE_DEPENDS kernels/*.cpp)
function(bcimi_add_isa isa arch gnu_flags msvc_flags)
  add_library(bcimi_${isa} OBJECT ${kernel_sources})
  bcimi_configure(bcimi_${isa})
  target_compile_definitions(bcimi_${isa} PRIVATE BCIMI_ISA=${isa} "BCIMI_ARCH=${arch}"
                                                  xsimd=xsimd_${isa})
  target_compile_options(bcimi_${isa} PRIVATE "$<IF:$<BOOL:${MSVC}>,${msvc_flags},${gnu_flags}>")
  if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC spills AVX vectors as if the stack were aligned for them, which on Windows it is not.
    target_compile_options(bcimi_${isa} PRIVATE -Wa,-muse-unaligned-vector-move)
  endif()
  if(NOT BCIMI_X86_64)
    target_compile_definitions(bcimi_baseline PRIVATE BCIMI_ONLY_ISA=${isa} BCIMI_ISA_NAME="${isa}")
  endif()
  set_target_properties(bcimi_${isa} PROPERTIES UNITY_BUILD ${BCIMI_QUICK_BUILD}
                        UNITY_BUILD_BATCH_SIZE 0 CXX_VISIBILITY_PRESET hidden)
  set(objects ${objects} $<TARGET_OBJECTS:bcimi_${isa}> PARENT_SCOPE)
endfunction()

# Ask the compiler, which knows its target when cross-compiling too.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !defined(__x86_64__) && !defined(_M_X64)
  #error
  #endif
  int main() {}" BCIMI_X86_64)
check_cxx_source_compiles("
  #if !defined(__aarch64__) && !defined(_M_ARM64)
  #error
  #endif
  int main() {}" BCIMI_AARCH64)

if(BCIMI_X86_64)
  bcimi_add_isa(sse2 xsimd::sse2 "" "")
  bcimi_add_isa(avx2 "xsimd::fma3<xsimd::avx2>" "-mavx2;-mfma" /arch:AVX2)
  bcimi_add_isa(avx512 xsimd::avx512dq "-mavx512f;-mavx512cd;-mavx512dq;-mfma" /arch:AVX512)
elseif(BCIMI_AARCH64)
  bcimi_add_isa(neon xsimd::neon64 "" "")
elseif(EMSCRIPTEN)  # without broadcasts of the compiler's own: see kernels/simd.hpp
  bcimi_add_isa(wasm xsimd::wasm "-msimd128;-fno-vectorize;-fno-slp-vectorize" "")
elseif(APPLE OR CMAKE_CXX_BYTE_ORDER STREQUAL "BIG_ENDIAN")
  message(FATAL_ERROR "bcimi builds for little-endian CPUs, one of them at a time.")
else()  # such as 32-bit ARM, whose NEON has no doubles
  bcimi_add_isa(scalar "xsimd::emulated<128>" -DXSIMD_WITH_EMULATED=1 /DXSIMD_WITH_EMULATED=1)
endif()

# The arguments after the name are add_library's.
function(bcimi_add_library target)
  add_library(${target} ${ARGN} ${objects})
  add_library(bcimi::${target} ALIAS ${target})
  target_compile_features(${target} PUBLIC cxx_std_17)
  target_include_directories(${target} PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
  target_link_libraries(${target} PUBLIC Threads::Threads)
  set_target_properties(${target} PROPERTIES LINKER_LANGUAGE CXX)
  get_target_property(type ${target} TYPE)
  if(type STREQUAL "SHARED_LIBRARY")
    bcimi_limit_exports(${target})
  endif()
endfunction()

if(WIN32 AND BUILD_SHARED_LIBS)  # C++ programs link the static library, and C programs either
  set(BUILD_SHARED_LIBS OFF)
  set(BCIMI_ALSO_SHARED ON)
endif()
bcimi_add_library(bcimi)
set_target_properties(bcimi PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${abi_version})

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(config_dir "${CMAKE_INSTALL_LIBDIR}/cmake/bcimi")
set(library_dir "${CMAKE_INSTALL_FULL_LIBDIR}")
write_basic_package_version_file(bcimi-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS bcimi EXPORT bcimi-targets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
if(BCIMI_ALSO_SHARED)
  # In a folder of its own, or `-lbcimi` would find it in place of the static one. Its name has no
  # version, since a wheel holds no links.
  bcimi_add_library(shared SHARED)
  set_target_properties(shared PROPERTIES OUTPUT_NAME bcimi ARCHIVE_OUTPUT_DIRECTORY shared)
  if(WIN32)
    set_target_properties(shared PROPERTIES PREFIX "")
  endif()
  install(TARGETS shared EXPORT bcimi-targets DESTINATION "${CMAKE_INSTALL_LIBDIR}/shared"
          INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
  string(APPEND library_dir /shared)
endif()

# Its paths are relative, so that an installed prefix can be moved.
file(RELATIVE_PATH pc_to_prefix "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_PREFIX}")
file(RELATIVE_PATH pc_libdir "${CMAKE_INSTALL_PREFIX}" "${library_dir}")
file(RELATIVE_PATH pc_includedir "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
string(REGEX REPLACE "/$" "" pc_to_prefix "${pc_to_prefix}")
set(pc_private ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(FILTER pc_private INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
list(TRANSFORM pc_private PREPEND -l)
string(JOIN " " pc_private ${pc_private} ${CMAKE_THREAD_LIBS_INIT})
configure_file(cmake/bcimi.pc.in bcimi.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/bcimi.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

install(DIRECTORY include/bcimi DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(EXPORT bcimi-targets NAMESPACE bcimi:: DESTINATION "${config_dir}")
install(FILES cmake/bcimi-config.cmake "${PROJECT_BINARY_DIR}/bcimi-config-version.cmake"
        DESTINATION "${config_dir}")

if(BCIMI_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
