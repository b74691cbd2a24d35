# The same library as the Makefile builds, with the unit tests and the microbenchmarks.
cmake_minimum_required(VERSION 3.25)

file(STRINGS pg_tenure.control version REGEX "^default_version")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(pg_tenure VERSION ${version} LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra -fno-tree-slp-vectorize)

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 ${CCACHE})
endif()

option(TENURE_REUSE_OBJECTS "Link the objects that make has built of src, and compile none" OFF)
# Turns a list of sources into their objects, which make puts under `directory`.
function(reuse_objects sources directory)
  if(TENURE_REUSE_OBJECTS)
    list(TRANSFORM ${sources} REPLACE "(.*)\\.cpp$" "${PROJECT_SOURCE_DIR}/${directory}/\\1.o")
    set(${sources} ${${sources}} PARENT_SCOPE)
  endif()
endfunction()

find_program(PG_CONFIG NAMES $ENV{PG_CONFIG} pg_config REQUIRED)
execute_process(COMMAND ${PG_CONFIG} --includedir-server OUTPUT_VARIABLE server_headers
                OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)

file(GLOB_RECURSE server_sources RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS src/*.cpp)
list(FILTER server_sources EXCLUDE REGEX "^src/mailer/")
set(core_sources ${server_sources})
list(FILTER core_sources INCLUDE REGEX "^src/core/")
list(FILTER server_sources EXCLUDE REGEX "^src/core/")
reuse_objects(core_sources .)
reuse_objects(server_sources .)

# The rules. The server's headers are not on its include path.
add_library(tenure_core STATIC ${core_sources} src/core/pure.hpp)
set_target_properties(tenure_core PROPERTIES LINKER_LANGUAGE CXX)
target_include_directories(tenure_core PUBLIC src)
target_link_libraries(tenure_core PUBLIC yaml csv icuuc)

add_library(pg_tenure MODULE ${server_sources})
set_target_properties(pg_tenure PROPERTIES PREFIX "" LINKER_LANGUAGE CXX)
target_include_directories(pg_tenure SYSTEM PRIVATE ${server_headers})
target_compile_definitions(pg_tenure PRIVATE _GNU_SOURCE)
target_compile_options(pg_tenure PRIVATE -Wno-register -fno-plt -fno-strict-aliasing -fwrapv)
target_link_libraries(pg_tenure PRIVATE tenure_core)

if(EXISTS ${PROJECT_SOURCE_DIR}/src/mailer/CMakeLists.txt)
  add_subdirectory(src/mailer)
endif()

find_package(PkgConfig REQUIRED)
pkg_check_modules(example_libpq REQUIRED IMPORTED_TARGET libpq)
add_executable(example_client examples/clients/client.cpp)
target_link_libraries(example_client PRIVATE PkgConfig::example_libpq)

file(GLOB unit_sources CONFIGURE_DEPENDS test/unit/*_test.cpp)
if(unit_sources)
  find_package(GTest REQUIRED)
  enable_testing()
  include(GoogleTest)
  add_executable(unit_tests ${unit_sources})
  target_link_libraries(unit_tests PRIVATE tenure_core GTest::gmock GTest::gtest_main)
  gtest_discover_tests(unit_tests DISCOVERY_MODE PRE_TEST
                       WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endif()

file(GLOB benchmark_sources CONFIGURE_DEPENDS bench/micro/*.cpp)
if(benchmark_sources)
  find_package(benchmark REQUIRED)
  add_executable(microbenchmarks ${benchmark_sources})
  target_link_libraries(microbenchmarks PRIVATE tenure_core benchmark::benchmark_main)
endif()
