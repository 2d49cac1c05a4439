include(GNUInstallDirs)

install(TARGETS epochwatch)
install(DIRECTORY deploy/alertmanager deploy/grafana deploy/prometheus deploy/systemd
  DESTINATION "${CMAKE_INSTALL_DATADIR}/epochwatch")
install(DIRECTORY docs/ TYPE DOC)

# Only the package puts files outside the prefix.
install(FILES deploy/systemd/epochwatch.service DESTINATION /lib/systemd/system COMPONENT system EXCLUDE_FROM_ALL)
install(FILES deploy/systemd/epochwatch.env DESTINATION /etc/epochwatch PERMISSIONS OWNER_READ OWNER_WRITE
  COMPONENT system EXCLUDE_FROM_ALL)
set(CPACK_INSTALL_CMAKE_PROJECTS
  "${PROJECT_BINARY_DIR};epochwatch;ALL;/" "${PROJECT_BINARY_DIR};epochwatch;system;/")

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PACKAGE_CONTACT "The epochwatch maintainers")
set(CPACK_PACKAGE_DESCRIPTION "Follows Bittensor's finalized blocks into PostgreSQL, forecasts every subnet's
next epoch and admin freeze window, and exports that to Prometheus.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS ca-certificates)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libnss-systemd)  # lets PostgreSQL look up the unit's dynamic user
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "postgresql (>= 15), prometheus, prometheus-alertmanager")
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA deploy/debian/*)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
