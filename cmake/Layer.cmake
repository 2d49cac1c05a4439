# Compiles the other arguments into `target` as one translation unit, so that libraries' headers are parsed
# once. Clang's analyzer looks into included sources only if the unit's name has "UnifiedSource".
function(add_unified_sources target)
  set(text "")
  foreach(source IN LISTS ARGN)
    get_filename_component(source "${source}" ABSOLUTE)
    file(RELATIVE_PATH source "${CMAKE_CURRENT_BINARY_DIR}" "${source}")
    string(APPEND text "#include \"${source}\"  // NOLINT(bugprone-suspicious-include)\n")
  endforeach()
  set(unit "${CMAKE_CURRENT_BINARY_DIR}/UnifiedSource-${target}.cpp")
  file(GENERATE OUTPUT "${unit}" CONTENT "${text}")
  target_sources(${target} PRIVATE "${unit}")
endfunction()

# Declares the sources in and below the current folder as the static library `name`. Sources listed after
# APART are compiled separately.
#
# The layer's headers are reached through a symlink that only its dependents have on their include path, so an
# #include against the direction of the architecture does not compile.
function(add_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" "" APART)
  file(RELATIVE_PATH folder "${PROJECT_SOURCE_DIR}" "${CMAKE_CURRENT_SOURCE_DIR}")
  set(include_dir "${PROJECT_BINARY_DIR}/include/${name}")
  get_filename_component(parent "${include_dir}/${folder}" DIRECTORY)
  file(MAKE_DIRECTORY "${parent}")
  file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}" "${include_dir}/${folder}" SYMBOLIC)

  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.cpp)
  list(REMOVE_ITEM sources main.cpp ${layer_APART})
  add_library(${name} STATIC ${layer_APART})
  add_unified_sources(${name} ${sources})
  target_include_directories(${name} PUBLIC "${include_dir}")
endfunction()

# Compiles files into `target` as `function()`, which `header` declares. It returns a span of
# {file name, content} pairs.
function(embed_files target header function)
  set(output "${CMAKE_CURRENT_BINARY_DIR}/${function}.cpp")
  set(script "${PROJECT_SOURCE_DIR}/cmake/Embed.cmake")
  add_custom_command(OUTPUT "${output}"
    COMMAND "${CMAKE_COMMAND}" "-DOUTPUT=${output}" "-DHEADER=${header}" "-DFUNCTION=${function}"
      "-DFILES=${ARGN}" -P "${script}"
    DEPENDS ${ARGN} "${script}"
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    VERBATIM)
  target_sources(${target} PRIVATE "${output}")
  set_source_files_properties("${output}" PROPERTIES COMPILE_OPTIONS -Wno-overlength-strings)
endfunction()
