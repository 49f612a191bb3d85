foreach(program stvf_mc stvf_study stvf_mesh)
  add_executable(${program} ${program}.cpp)
  target_link_libraries(${program} PRIVATE stvf)
endforeach()
