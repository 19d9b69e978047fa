cmake_minimum_required(VERSION 3.21)
# Only the files with inner loops gain from -O3; see below.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG" CACHE STRING "Compiler flags of a Release build")
project(ranksweep VERSION 1.1.0 LANGUAGES C CXX
        DESCRIPTION "Low-rank discrete ordinates transport solver on deal.II")

option(RANKSWEEP_BUILD_TESTS "Build the tests and tutorial steps, and offer the benchmarks" OFF)
option(RANKSWEEP_WARNINGS_AS_ERRORS "Stop at the first compiler warning" OFF)
option(RANKSWEEP_UNITY_BUILD "Compile the files of each module as one" ON)
option(RANKSWEEP_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, or Debug for deal.II's debug library" FORCE)
endif()
if(CMAKE_BUILD_TYPE STREQUAL Debug)
  set(RANKSWEEP_DEAL_II_FLAVOUR DEBUG)
else()
  set(RANKSWEEP_DEAL_II_FLAVOUR RELEASE)
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_BUILD_RPATH_USE_ORIGIN ON)
find_program(CMAKE_CXX_COMPILER_LAUNCHER ccache)
if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
  unset(CMAKE_CXX_COMPILER_LAUNCHER CACHE)
endif()

add_compile_options(-Wall -Wextra -Wpedantic)
add_compile_definitions(OMPI_SKIP_MPICXX)
if(RANKSWEEP_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()
if(RANKSWEEP_SANITIZE)
  # GCC 12 takes the instrumented code of <regex> for reads of uninitialised values.
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
  add_link_options(-fsanitize=address,undefined)
endif()

include(GNUInstallDirs)
include(cmake/deal_ii_target.cmake)
ranksweep_find_deal_ii(${RANKSWEEP_DEAL_II_FLAVOUR})
find_package(Boost REQUIRED CONFIG COMPONENTS program_options)
# Eigen's own version check refuses a later major version than the one asked for.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "Eigen 3.4 or later is needed, but ${Eigen3_DIR} has ${Eigen3_VERSION}. "
                      "Set Eigen3_DIR.")
endif()
find_package(hwy 1.0 REQUIRED)
find_package(nlohmann_json 3 REQUIRED)
find_package(LAPACK REQUIRED)
find_package(ZLIB REQUIRED)

# Most builds of OpenBLAS hold LAPACKE themselves; Debian has it in a library of its own.
include(CheckFunctionExists)
set(CMAKE_REQUIRED_LIBRARIES LAPACK::LAPACK)
check_function_exists(LAPACKE_dgeqrt_work RANKSWEEP_LAPACK_HAS_LAPACKE)
unset(CMAKE_REQUIRED_LIBRARIES)
if(RANKSWEEP_LAPACK_HAS_LAPACKE)
  set(lapacke LAPACK::LAPACK)
else()
  find_library(LAPACKE_LIBRARY lapacke REQUIRED)
  set(lapacke ${LAPACKE_LIBRARY})
endif()
find_path(LAPACKE_INCLUDE_DIR lapacke.h PATH_SUFFIXES openblas lapacke REQUIRED)

# What code needs in order to include the headers under internal/.
add_library(ranksweep_internal INTERFACE)
target_link_libraries(ranksweep_internal INTERFACE Eigen3::Eigen hwy::hwy LAPACK::LAPACK)
target_compile_definitions(ranksweep_internal INTERFACE EIGEN_USE_BLAS EIGEN_DONT_PARALLELIZE)

file(GLOB sources CONFIGURE_DEPENDS source/*/*.cc)
add_library(ranksweep SHARED ${sources})
add_library(ranksweep::ranksweep ALIAS ranksweep)
set_target_properties(ranksweep PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR} VISIBILITY_INLINES_HIDDEN ON)
target_compile_features(ranksweep PUBLIC cxx_std_17)
target_compile_options(ranksweep PRIVATE -fno-semantic-interposition)
target_include_directories(ranksweep
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE source) # Highway includes a kernel file once for each instruction set.
target_link_libraries(ranksweep
  PUBLIC ranksweep::deal_II
  PRIVATE $<BUILD_INTERFACE:ranksweep_internal> nlohmann_json::nlohmann_json
          Boost::program_options ${lapacke} ZLIB::ZLIB ${CMAKE_DL_LIBS})
target_include_directories(ranksweep SYSTEM PRIVATE ${LAPACKE_INCLUDE_DIR})
if(NOT RANKSWEEP_SANITIZE)
  set_source_files_properties(
    source/sweep/kernel.cc source/sweep/round_kernel.cc
    source/sweep/ray_group.cc source/low_rank/normal_equations.cc
    source/low_rank/patch_kernels.cc source/sweep/moment_kernel.cc source/sweep/packed_moments.cc
    source/base/skinny.cc source/discretization/space.cc source/media/cross_section.cc
    source/acceleration/penalty_matrix.cc source/acceleration/vertex_correction.cc
    source/acceleration/sparse_rows.cc source/media/material_map.cc
    source/formulas/formula.cc source/acceleration/axis_products.cc
    PROPERTIES COMPILE_OPTIONS -O3)
endif()
# Most files take longer to read these headers than to compile.
target_precompile_headers(ranksweep PRIVATE
  <deal.II/base/exceptions.h> <deal.II/base/point.h> <Eigen/Core> <mpi.h>
  <filesystem> <fstream> <functional> <map> <memory> <optional> <random> <set> <sstream>)
# GCC would give Highway's code the optimisation level of the precompiled header.
set_source_files_properties(
  source/sweep/kernel.cc source/sweep/round_kernel.cc
    source/base/skinny.cc source/low_rank/normal_equations.cc
  source/low_rank/patch_kernels.cc source/sweep/moment_kernel.cc source/base/version.cc
  source/acceleration/axis_products.cc
  PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
set_source_files_properties(source/base/version.cc PROPERTIES
  COMPILE_DEFINITIONS RANKSWEEP_VERSION="${PROJECT_VERSION}")

# The files of a module use the same templates, so to compile them as one takes far less time. Files
# with flags of their own stay apart.
set_target_properties(ranksweep PROPERTIES UNITY_BUILD ${RANKSWEEP_UNITY_BUILD} UNITY_BUILD_MODE GROUP)
foreach(file ${sources})
  string(REGEX REPLACE ".*/([^/]+)/[^/]+$" "\\1" module ${file})
  set_source_files_properties(${file} PROPERTIES UNITY_GROUP ${module})
endforeach()

add_executable(ranksweep_program source/main.cc)
set_target_properties(ranksweep_program PROPERTIES OUTPUT_NAME ranksweep)
target_link_libraries(ranksweep_program PRIVATE ranksweep)

include(cmake/install.cmake)

if(RANKSWEEP_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(benchmarks EXCLUDE_FROM_ALL)
endif()
