foreach(benchmark kernels halo)
  add_executable(stvf_${benchmark} EXCLUDE_FROM_ALL benchmarks/${benchmark}.cpp)
  target_link_libraries(stvf_${benchmark} PRIVATE stvf)
  set_target_properties(stvf_${benchmark} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endforeach()

add_library(cluster_clock MODULE EXCLUDE_FROM_ALL benchmarks/cluster_clock.c)
target_link_libraries(cluster_clock PRIVATE MPI::MPI_C m ${CMAKE_DL_LIBS})
target_compile_options(cluster_clock PRIVATE -Wno-pedantic)  # It casts the results of dlsym.
set_target_properties(cluster_clock PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

find_package(GTest)
if(NOT GTest_FOUND)
  message(STATUS "GoogleTest was not found, so the tests are left out")
  return()
endif()

set(STVF_INPUTS ${PROJECT_SOURCE_DIR}/../shared/inputs CACHE PATH
    "Public meshes and images with expected results; tests that need them skip without them")

file(GLOB sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(stvf_tests ${sources})
target_link_libraries(stvf_tests PRIVATE stvf GTest::gtest)
get_target_property(common_headers stvf PRECOMPILE_HEADERS)
target_precompile_headers(stvf_tests PRIVATE ${common_headers} <gtest/gtest.h>)
# The tests spend their time in the library, so their own code needs little optimisation.
target_compile_options(stvf_tests PRIVATE $<$<CONFIG:Release>:-O1>)
set_target_properties(stvf_tests PROPERTIES UNITY_BUILD ${STVF_UNITY} UNITY_BUILD_BATCH_SIZE 8)
target_compile_definitions(stvf_tests PRIVATE STVF_SOURCE="${PROJECT_SOURCE_DIR}")
set_target_properties(stvf_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

file(STRINGS open_mpi.sh environment REGEX "^export ")
list(TRANSFORM environment REPLACE "^export " "")
list(LENGTH helpers helper_count)
# Open MPI is to start quickly, and to talk on this node only. Version 5's mpirun refuses to start
# on loopback alone, so only its ranks are held to that.
list(APPEND environment
    PRTE_MCA_hwloc_default_binding_policy=none
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1
    OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_ess_singleton_isolated=1
    OMPI_MCA_odls_base_sigkill_timeout=0 OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=1
    ASAN_OPTIONS=detect_leaks=0 STVF_HELPERS=${helper_count}
    STVF_BUILD=${PROJECT_BINARY_DIR} STVF_MPIEXEC=${MPIEXEC_EXECUTABLE} STVF_INPUTS=${STVF_INPUTS})

add_library(yield_when_idle MODULE EXCLUDE_FROM_ALL yield_when_idle.cpp)
target_link_libraries(yield_when_idle PRIVATE ${CMAKE_DL_LIBS})
# The sanitizers' library would have to be loaded first.
if(MPI_CXX_LIB_NAMES MATCHES mpich AND NOT STVF_SANITIZE)
  add_dependencies(stvf_tests yield_when_idle)
  list(APPEND environment LD_PRELOAD=$<TARGET_FILE:yield_when_idle>)
endif()

foreach(ranks 1 2 3)
  add_test(NAME unit_on_${ranks}
           COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:stvf_tests>
                   --gtest_filter=-ErrorBars*)
endforeach()
add_test(NAME error_bars COMMAND stvf_tests --gtest_filter=ErrorBars*)  # serial runs, on any ranks

file(GLOB scripts CONFIGURE_DEPENDS programs/test_*.py)
foreach(script ${scripts})
  get_filename_component(name ${script} NAME_WE)
  string(REPLACE test_ "" name ${name})
  add_test(NAME ${name} COMMAND ${STVF_PYTHON} -m pytest -q -rs -p no:cacheprovider ${script})
endforeach()

get_property(tests DIRECTORY PROPERTY TESTS)
foreach(test ${tests})
  # Jobs that start and end side by side would remove each other's temporary folders.
  set(scratch ${CMAKE_CURRENT_BINARY_DIR}/mpi/${test})
  file(MAKE_DIRECTORY ${scratch})
  set_tests_properties(${test} PROPERTIES TIMEOUT 900
                       ENVIRONMENT "${environment};OMPI_MCA_orte_tmpdir_base=${scratch};PRTE_MCA_prte_tmpdir_base=${scratch}")
endforeach()
# The longest suites start first, so that no core is idle at the end.
set_tests_properties(checkpoints error_bars estimators main_job pairs verdict PROPERTIES COST 100)
set_tests_properties(public_inputs PROPERTIES SKIP_REGULAR_EXPRESSION "public inputs are absent")
