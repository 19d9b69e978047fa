find_package(GTest REQUIRED)
find_program(MPIEXEC_EXECUTABLE NAMES mpiexec mpirun REQUIRED)
# Debian's Python packages belong to /usr/bin/python3, which need not be the first on the path.
find_program(RANKSWEEP_PYTHON python3 HINTS /usr/bin REQUIRED)

set(mpi_environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_pml=ob1
                    OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none
                    OMPI_MCA_mpi_yield_when_idle=1)

file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cc)
add_executable(unit_tests ${unit_sources})
target_link_libraries(unit_tests PRIVATE ranksweep ranksweep_internal GTest::gtest)
target_compile_options(unit_tests PRIVATE -O1) # The time goes into compiling, not running, them.
set_target_properties(unit_tests PROPERTIES UNITY_BUILD ${RANKSWEEP_UNITY_BUILD} UNITY_BUILD_BATCH_SIZE 12)
target_compile_definitions(unit_tests PRIVATE RANKSWEEP_PRM_DIR="${PROJECT_SOURCE_DIR}/prm")

foreach(suite Discretization Sweep Diffusion LowRank Solve Input MeshWorker DealIIObjects Campaign
              Krylov Convergence StepSizes Planck Matter Linearization DiscreteTransport Hooks
              AngularFields UserData)
  add_test(NAME unit.${suite} COMMAND unit_tests --gtest_filter=${suite}.*)
  set_tests_properties(unit.${suite} PROPERTIES LABELS unit ENVIRONMENT "${mpi_environment}")
endforeach()
add_test(NAME unit.three_ranks COMMAND ${MPIEXEC_EXECUTABLE} -n 3 $<TARGET_FILE:unit_tests>
                                       --gtest_filter=Discretization.*:Sweep.*:Diffusion.*:LowRank.*:DealIIObjects.*:DiscreteTransport.*:Hooks.*:AngularFields.*)
set_tests_properties(unit.three_ranks PROPERTIES LABELS unit PROCESSORS 2 ENVIRONMENT "${mpi_environment}")

foreach(step RANGE 1 10)
  add_subdirectory(../examples/step-${step} ${PROJECT_BINARY_DIR}/examples/step-${step})
endforeach()

file(GLOB python_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.py)
foreach(file ${python_tests})
  file(STRINGS ${file} is_all_slow REGEX "^pytestmark = pytest.mark.slow")
  if(is_all_slow)
    continue()
  endif()
  string(REGEX REPLACE "/test_(.*)\\.py" ".\\1" name ${file})
  add_test(NAME ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
           COMMAND ${RANKSWEEP_PYTHON} -B -m pytest -q -p no:cacheprovider -m "not slow"
                   --basetemp ${CMAKE_CURRENT_BINARY_DIR}/${name} tests/${file})
  set_property(TEST ${name} PROPERTY ENVIRONMENT ${mpi_environment}
               RANKSWEEP=$<TARGET_FILE:ranksweep_program> RANKSWEEP_BUILD=${PROJECT_BINARY_DIR}
               MPIEXEC=${MPIEXEC_EXECUTABLE} PYTHONPATH=${PROJECT_SOURCE_DIR}/postprocess)
endforeach()

# Ranks that wait for each other crawl beside another test.
set_tests_properties(program.checkpoints program.clusters program.parallel PROPERTIES PROCESSORS 2)
