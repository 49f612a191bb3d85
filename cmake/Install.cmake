install(TARGETS stvf_mc stvf_study stvf_mesh stvf_denoise DESTINATION bin)
install(PROGRAMS ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/stvf_report DESTINATION bin)
install(TARGETS ${helpers} DESTINATION ${STVF_HELPERS})
install(DIRECTORY python/stvf DESTINATION share/stvf/python PATTERN __pycache__ EXCLUDE)
# Links lead Python to the package: in Debian's folder, and for other prefixes also in those that it
# searches under /usr/local, ~/.local and a virtual environment.
execute_process(COMMAND ${STVF_PYTHON} -c "import sys; print('python%d.%d' % sys.version_info[:2])"
                OUTPUT_VARIABLE python OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
install(CODE "set(python \"${python}\")")
install(CODE [[
  set(folders python3/dist-packages)
  if(python AND NOT CMAKE_INSTALL_PREFIX STREQUAL "/usr")
    list(APPEND folders ${python}/dist-packages ${python}/site-packages)
  endif()
  foreach(folder ${folders})
    set(folder "$ENV{DESTDIR}${CMAKE_INSTALL_PREFIX}/lib/${folder}")
    file(MAKE_DIRECTORY "${folder}")
    if(NOT EXISTS "${folder}/stvf")
      file(CREATE_LINK ../../../share/stvf/python/stvf "${folder}/stvf" SYMBOLIC)
    endif()
  endforeach()
]])
install(DIRECTORY examples meshes cluster DESTINATION share/stvf USE_SOURCE_PERMISSIONS
        PATTERN __pycache__ EXCLUDE)
install(FILES README.md CITATION.cff DESTINATION share/doc/stvf)
install(DIRECTORY docs DESTINATION share/doc/stvf)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The stvf developers")
set(CPACK_PACKAGE_DESCRIPTION
    "Monte Carlo, Sobol and multilevel sampling, and convergence studies, with PETSc and MPI.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "mpi-default-bin, python3-numpy")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-matplotlib, python3-vtk9")
include(CPack)
