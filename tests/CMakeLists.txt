add_subdirectory(devnet)
