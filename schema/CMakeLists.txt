add_layer(schema block_range.cpp commit_store.cpp connection_string.cpp database.cpp history_store.cpp migrate.cpp outbox_store.cpp
  outlook.cpp outlook_store.cpp recent_rows.cpp run.cpp sql_text.cpp validator_store.cpp)
target_link_libraries(schema PUBLIC predictor PRIVATE PkgConfig::pqxx fmt::fmt nlohmann_json::nlohmann_json)

file(GLOB migrations CONFIGURE_DEPENDS migrations/*.sql)
embed_files(schema schema/migrate.hpp migration_files ${migrations})
