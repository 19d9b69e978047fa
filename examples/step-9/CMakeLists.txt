cmake_minimum_required(VERSION 3.21)
project(step-9 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
if(NOT TARGET ranksweep::ranksweep)
  find_package(ranksweep REQUIRED)
endif()

add_executable(step-9 step-9.cc)
target_link_libraries(step-9 PRIVATE ranksweep::ranksweep)
