# The build step behind embed_files() in Layer.cmake.
set(entries "")
foreach(file IN LISTS FILES)
  get_filename_component(name "${file}" NAME)
  file(READ "${file}" content)
  string(APPEND entries "      {\"${name}\", R\"embedded(${content})embedded\"},\n")
endforeach()

file(WRITE "${OUTPUT}" "#include \"${HEADER}\"

std::span<const std::pair<std::string_view, std::string_view>> epochwatch::${FUNCTION}() {
  static constexpr std::pair<std::string_view, std::string_view> kFiles[] = {
${entries}  };
  return kFiles;
}
")
