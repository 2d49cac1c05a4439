add_layer(cli APART flags.cpp)
target_link_libraries(cli PUBLIC exporters head PRIVATE CLI11::CLI11 fmt::fmt spdlog::spdlog)
target_compile_definitions(cli PRIVATE EPOCHWATCH_VERSION="${PROJECT_VERSION}")
if(NOT EPOCHWATCH_SANITIZE)
  # It is mostly CLI11's templates, which take far longer to optimise than they ever run.
  set_source_files_properties(flags.cpp PROPERTIES COMPILE_OPTIONS -O0)
endif()

add_executable(epochwatch main.cpp)
target_link_libraries(epochwatch PRIVATE cli PkgConfig::curl spdlog::spdlog)
