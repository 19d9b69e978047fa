cmake_minimum_required(VERSION 3.21)
project(step-10 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
if(NOT TARGET ranksweep::ranksweep)
  find_package(ranksweep REQUIRED)
endif()

add_executable(step-10 step-10.cc)
target_link_libraries(step-10 PRIVATE ranksweep::ranksweep)
