add_layer(decoder APART types.cpp)  # in a larger unit, g++ stops inlining the steps over an event
target_link_libraries(decoder PUBLIC base PRIVATE PkgConfig::sodium PkgConfig::xxhash)
if(CMAKE_BUILD_TYPE STREQUAL "Release")
  target_compile_options(decoder PRIVATE -O3)  # vectorises the decoding of hex, which is a third of a backfill
endif()
