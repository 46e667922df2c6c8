# Libraries built with different MPIs link without complaint, and then crash or hang at run time.

# The MPI libraries that `libraries` load, as resolved paths.
function(mpi_loaded_by result)
  set(found "")
  foreach(library ${ARGN})
    execute_process(COMMAND ldd "${library}" OUTPUT_VARIABLE lines ERROR_QUIET)
    string(REGEX MATCHALL "/[^ \n]*/libmpi(ch|_cray|_gnu[0-9_]*)?\\.so[.0-9]*" paths "${lines} ${library}")
    foreach(path ${paths})
      file(REAL_PATH "${path}" path)
      list(APPEND found "${path}")
    endforeach()
  endforeach()
  list(REMOVE_DUPLICATES found)
  set(${result} "${found}" PARENT_SCOPE)
endfunction()

mpi_loaded_by(MPI_SONAME ${MPI_C_LIBRARIES})

function(require_same_mpi name)
  mpi_loaded_by(theirs ${ARGN})
  if(NOT theirs OR NOT MPI_SONAME)
    message(WARNING "Cannot tell which MPI ${name} uses; run ctest to find out whether it fits")
  elseif(NOT theirs STREQUAL MPI_SONAME)
    message(FATAL_ERROR "${name} is built with ${theirs}, but the MPI found is ${MPI_SONAME}. "
                        "Load modules of one MPI, or set MPI_C_COMPILER.")
  else()
    message(STATUS "${name} uses ${theirs}")
  endif()
endfunction()
