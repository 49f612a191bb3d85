# Run at every build; the header is touched only if it changes.
set(REVISION unknown)
if(EXISTS ${SOURCE}/.git)
  execute_process(COMMAND git -C ${SOURCE} describe --always --dirty --abbrev=12
                  OUTPUT_VARIABLE described OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(described)
    set(REVISION ${described})
  endif()
endif()
configure_file(${SOURCE}/src/config/version.hpp.in ${HEADER} @ONLY)
