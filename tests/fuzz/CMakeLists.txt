# Without EPOCHWATCH_FUZZ the targets are only compiled, which keeps them in view of the compiler and the linter.
foreach(name IN ITEMS events metadata rpc_reply)
  if(EPOCHWATCH_FUZZ)
    add_executable(fuzz_${name} ${name}.cpp)
    target_compile_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(fuzz_${name} OBJECT ${name}.cpp)
  endif()
  target_link_libraries(fuzz_${name} PRIVATE devnet_chain indexer)
endforeach()

add_executable(fuzz_seeds seeds.cpp)
target_link_libraries(fuzz_seeds PRIVATE devnet_chain)

if(EPOCHWATCH_FUZZ)
  target_compile_options(decoder PRIVATE -fsanitize=fuzzer-no-link)
  set_property(SOURCE ../../indexer/rpc/json.cpp ../../indexer/rpc/message.cpp ../../indexer/chain/storage_query.cpp
    TARGET_DIRECTORY indexer APPEND PROPERTY COMPILE_OPTIONS -fsanitize=fuzzer-no-link)
endif()
