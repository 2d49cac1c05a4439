add_layer(exporters)
target_link_libraries(exporters
  PUBLIC model schema tasks
  PRIVATE PkgConfig::curl PkgConfig::httplib PkgConfig::prometheus PkgConfig::sodium fmt::fmt
    nlohmann_json::nlohmann_json spdlog::spdlog)

file(GLOB page CONFIGURE_DEPENDS page/*.html page/*.css page/*.js page/*.svg)
embed_files(exporters exporters/http/http_api.hpp page_files ${page})
