cmake_minimum_required(VERSION 3.21)
project(step-6 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
if(NOT TARGET ranksweep::ranksweep)
  find_package(ranksweep REQUIRED)
endif()

add_executable(step-6 step-6.cc)
target_link_libraries(step-6 PRIVATE ranksweep::ranksweep)
