set(MPI_CXX_SKIP_MPICXX ON CACHE BOOL "Only MPI's C interface is used")
find_package(MPI REQUIRED COMPONENTS C CXX)
find_package(PkgConfig REQUIRED)

# PETSC_DIR and PETSC_ARCH may be CMake or environment variables. PETSc.pc has no MPI flags.
foreach(name PETSC_DIR PETSC_ARCH)
  if(NOT ${name})
    set(${name} "$ENV{${name}}")
  endif()
endforeach()
if(PETSC_DIR)
  set(petsc_pc ${PETSC_DIR}/${PETSC_ARCH}/lib/pkgconfig)
  if(NOT EXISTS ${petsc_pc}/PETSc.pc AND NOT EXISTS ${petsc_pc}/petsc.pc)
    message(FATAL_ERROR "PETSC_DIR and PETSC_ARCH name no PETSc: ${petsc_pc} has no PETSc.pc")
  endif()
  set(ENV{PKG_CONFIG_PATH} "${petsc_pc}:$ENV{PKG_CONFIG_PATH}")
endif()
pkg_search_module(PETSC REQUIRED IMPORTED_TARGET PETSc>=3.18 petsc>=3.18)

# Checkpoints are built in memory, so any HDF5 will do; the parallel one is loaded by PETSc anyway.
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)

# Without a list of components VTK asks for Qt.
find_package(VTK 9 REQUIRED COMPONENTS CommonCore CommonDataModel CommonExecutionModel IOLegacy IOXML)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(Boost 1.71 REQUIRED)
find_package(PNG REQUIRED)
find_package(JPEG REQUIRED)
find_package(TIFF REQUIRED)
pkg_check_modules(MUPARSER REQUIRED IMPORTED_TARGET muparser)
pkg_check_modules(YAML REQUIRED IMPORTED_TARGET yaml-cpp)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(EXIF REQUIRED IMPORTED_TARGET libexif)

# These two come without a CMake or pkg-config file.
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)
find_path(GMSH_INCLUDE_DIR gmsh.h REQUIRED)
find_library(GMSH_LIBRARY gmsh REQUIRED)
file(STRINGS ${GMSH_INCLUDE_DIR}/gmsh.h GMSH_VERSION REGEX "define GMSH_API_VERSION \"")
string(REGEX MATCH "[0-9]+\\.[0-9]+" GMSH_VERSION "${GMSH_VERSION}")

# For stvf_report and the tests. Debian's modules belong to /usr/bin/python3, which need not be the
# first on the path.
find_program(STVF_PYTHON python3 HINTS /usr/bin DOC "A Python 3 with matplotlib and VTK")
