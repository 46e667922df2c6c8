# The cluster install, on the site's own libraries and without root. See docs/install.md.
#
#   cmake -S . -B build -DCMAKE_INSTALL_PREFIX=$HOME/parbdg
#   cmake --build build && ctest --test-dir build && cmake --install build
cmake_minimum_required(VERSION 3.20)
project(parbdg LANGUAGES C)

find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(MPI REQUIRED COMPONENTS C)
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "${HDF5_INCLUDE_DIRS} is a serial HDF5; point HDF5_ROOT to a parallel one")
endif()
find_library(FFTW_LIBRARY fftw3 HINTS ENV FFTW_DIR ENV FFTW_ROOT PATH_SUFFIXES lib lib64 REQUIRED)
find_path(FFTW_INCLUDE_DIR fftw3.h HINTS ENV FFTW_DIR ENV FFTW_ROOT PATH_SUFFIXES include REQUIRED)

find_package(PkgConfig REQUIRED)
foreach(folder "$ENV{PETSC_DIR}" "$ENV{SLEPC_DIR}")
  if(folder)
    list(PREPEND CMAKE_PREFIX_PATH "${folder}/$ENV{PETSC_ARCH}" "${folder}")
  endif()
endforeach()
pkg_search_module(PETSC REQUIRED PETSc petsc)
pkg_search_module(SLEPC REQUIRED SLEPc slepc)

# In an in-place build, pkg-config's prefix is the folder of one architecture, while the bindings
# need the source tree and that folder's name.
set(petsc_dir "${PETSC_PREFIX}")
set(slepc_dir "${SLEPC_PREFIX}")
set(petsc_arch "")
foreach(name petsc slepc)
  string(TOUPPER "${name}_DIR" variable)
  set(tree "$ENV{${variable}}")
  if(NOT "$ENV{PETSC_ARCH}" STREQUAL "" AND
     EXISTS "${tree}/$ENV{PETSC_ARCH}/lib/${name}/conf/${name}variables")
    set(${name}_dir "${tree}")
    set(petsc_arch "$ENV{PETSC_ARCH}")
  endif()
endforeach()

include(cmake/SameMPI.cmake)
require_same_mpi(HDF5 ${HDF5_C_LIBRARIES})
require_same_mpi(PETSc ${PETSC_LINK_LIBRARIES})
require_same_mpi(SLEPc ${SLEPC_LINK_LIBRARIES})

# Everything that the site's Python lacks goes into one folder, which is then installed as it is.
set(site "${CMAKE_BINARY_DIR}/site")
list(FILTER HDF5_C_LIBRARIES INCLUDE REGEX "libhdf5")
list(GET HDF5_C_LIBRARIES 0 hdf5_library)
list(GET HDF5_C_INCLUDE_DIRS 0 hdf5_include)
cmake_path(GET hdf5_library PARENT_PATH hdf5_folder)
cmake_path(GET FFTW_LIBRARY PARENT_PATH fftw_folder)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS parbdg/*.py setup.cfg cmake/*.py)
add_custom_command(
  OUTPUT "${site}/built"
  COMMAND ${CMAKE_COMMAND} -E env
          "MPICC=${MPI_C_COMPILER}" "HDF5_LIBDIR=${hdf5_folder}" "HDF5_INCLUDEDIR=${hdf5_include}"
          "FFTW_LIBRARY_DIR=${fftw_folder}" "FFTW_INCLUDE_DIR=${FFTW_INCLUDE_DIR}"
          "PETSC_DIR=${petsc_dir}" "SLEPC_DIR=${slepc_dir}" "PETSC_ARCH=${petsc_arch}"
          "${Python3_EXECUTABLE}" "${CMAKE_SOURCE_DIR}/cmake/build_site.py" "${CMAKE_BINARY_DIR}"
          "${PETSC_VERSION}" "${SLEPC_VERSION}" "${MPI_SONAME}"
  COMMAND ${CMAKE_COMMAND} -E touch "${site}/built"
  DEPENDS ${sources}
  VERBATIM USES_TERMINAL)
add_custom_target(site ALL DEPENDS "${site}/built")

configure_file(cmake/parbdg-python.in "${CMAKE_BINARY_DIR}/bin/parbdg-python" @ONLY)
install(DIRECTORY "${site}/" DESTINATION lib/parbdg USE_SOURCE_PERMISSIONS)
install(PROGRAMS "${CMAKE_BINARY_DIR}/bin/parbdg-python" cmake/parbdg DESTINATION bin)
install(DIRECTORY examples jobs docs DESTINATION share/parbdg)

# The tests start their own ranks, with the site's launcher.
enable_testing()
separate_arguments(flags UNIX_COMMAND "${MPIEXEC_PREFLAGS}")
set(launcher "${MPIEXEC_EXECUTABLE}" ${flags} ${MPIEXEC_NUMPROC_FLAG})
list(JOIN launcher " " launcher_words)
set(python "${CMAKE_BINARY_DIR}/bin/parbdg-python")
add_test(NAME stack COMMAND ${launcher} 2 "${python}" -m parbdg check)
set_tests_properties(stack PROPERTIES PASS_REGULAR_EXPRESSION "2 rank\\(s\\) in this run")
file(GLOB_RECURSE tests CONFIGURE_DEPENDS tests/test_*.py)
foreach(test ${tests})
  cmake_path(GET test STEM name)
  add_test(NAME ${name} COMMAND "${python}" -m pytest -q -p no:cacheprovider "${test}")
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT
    "PARBDG_LAUNCHER=${launcher_words};PYTHONPATH=${CMAKE_BINARY_DIR}/test-tools")
endforeach()
