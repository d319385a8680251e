# Zig's Clang and linker, from PyPI's ziglang. Set ZIG to the program, and ARCH to aarch64 or x86_64.
set(CMAKE_SYSTEM_NAME Darwin)
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES ZIG ARCH)
set(CMAKE_C_COMPILER "${ZIG}" cc -target ${ARCH}-macos.11.0)
set(CMAKE_CXX_COMPILER "${ZIG}" c++ -target ${ARCH}-macos.11.0)
set(CMAKE_CXX_ARCHIVE_CREATE "\"${ZIG}\" ar --format=darwin rcs <TARGET> <OBJECTS>")
set(CMAKE_CXX_ARCHIVE_FINISH "")
set(CMAKE_INSTALL_NAME_TOOL /bin/false)  # nothing is installed
