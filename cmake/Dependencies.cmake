find_package(PkgConfig REQUIRED)

# libcurl is checked first: on a system too old for it, installing the other packages would be wasted.
pkg_check_modules(curl REQUIRED IMPORTED_TARGET libcurl)
if(curl_VERSION VERSION_LESS 7.87)
  message(FATAL_ERROR "epochwatch needs libcurl 7.87 or later, and this system has ${curl_VERSION}. "
    "Use Debian 12, Ubuntu 24.04 or later, or the containers in docs/deployment.md.")
endif()

find_package(Threads REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(fmt REQUIRED)
find_package(spdlog REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(simdjson REQUIRED)
find_package(CLI11 REQUIRED)

pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)
pkg_check_modules(pqxx REQUIRED IMPORTED_TARGET libpqxx libpq)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
pkg_check_modules(sodium REQUIRED IMPORTED_TARGET libsodium)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

find_path(WEBSOCKETPP_INCLUDE_DIR websocketpp/client.hpp REQUIRED)
add_library(websocketpp_core INTERFACE)
target_include_directories(websocketpp_core SYSTEM INTERFACE "${WEBSOCKETPP_INCLUDE_DIR}")
target_compile_definitions(websocketpp_core INTERFACE _WEBSOCKETPP_CPP11_STL_)
target_link_libraries(websocketpp_core INTERFACE Threads::Threads)

# websocketpp with its Asio transport, which only the simulated node needs.
find_path(ASIO_INCLUDE_DIR asio.hpp REQUIRED)
add_library(websocketpp INTERFACE)
target_include_directories(websocketpp SYSTEM INTERFACE "${ASIO_INCLUDE_DIR}")
target_compile_definitions(websocketpp INTERFACE ASIO_STANDALONE)
target_link_libraries(websocketpp INTERFACE OpenSSL::SSL websocketpp_core)
