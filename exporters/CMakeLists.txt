add_layer(exporters announcements.cpp bounded_server.cpp forecast_json.cpp http_api.cpp metrics.cpp status_json.cpp
  webhook.cpp webhook_sender.cpp)
target_link_libraries(exporters
  PUBLIC predictor schema
  PRIVATE PkgConfig::curl PkgConfig::httplib PkgConfig::prometheus PkgConfig::sodium fmt::fmt
    nlohmann_json::nlohmann_json spdlog::spdlog)

file(GLOB page CONFIGURE_DEPENDS page/*.html page/*.css page/*.js page/*.svg)
embed_files(exporters exporters/http_api.hpp page_files ${page})
