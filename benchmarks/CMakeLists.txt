find_package(benchmark REQUIRED)

add_executable(kernels kernels.cc)
target_link_libraries(kernels PRIVATE ranksweep ranksweep_internal benchmark::benchmark)

add_executable(sweep_model sweep_model.cc)
target_link_libraries(sweep_model PRIVATE ranksweep ranksweep_internal)

add_executable(bare_mesh bare_mesh.cc)
target_link_libraries(bare_mesh PRIVATE ranksweep)

add_custom_target(benchmarks DEPENDS kernels sweep_model bare_mesh ranksweep_program)
