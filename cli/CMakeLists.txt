add_layer(cli backfill_command.cpp checks.cpp flags.cpp forecast_command.cpp forecast_text.cpp progress.cpp run_command.cpp
  signals.cpp terminal.cpp values.cpp wait_command.cpp wait_goal.cpp)
target_link_libraries(cli PUBLIC exporters indexer PRIVATE CLI11::CLI11 fmt::fmt spdlog::spdlog)
set_source_files_properties(flags.cpp run_command.cpp PROPERTIES COMPILE_DEFINITIONS EPOCHWATCH_VERSION="${PROJECT_VERSION}")

add_executable(epochwatch main.cpp)
target_link_libraries(epochwatch PRIVATE cli PkgConfig::curl spdlog::spdlog)
