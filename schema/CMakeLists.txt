add_layer(schema)
target_link_libraries(schema PUBLIC model PRIVATE PkgConfig::pqxx fmt::fmt spdlog::spdlog)

file(GLOB migrations CONFIGURE_DEPENDS migrations/*.sql)
embed_files(schema schema/migrate.hpp migration_files ${migrations})
