mbp_optimise_for_size()
add_subdirectory(console)
mbp_layer(mbp_web USES mbp_journal mbp_config mbp_console PRIVATE mbp_usage_report PkgConfig::httplib PkgConfig::sodium OpenSSL::SSL Threads::Threads)
target_link_libraries(mbp_web PRIVATE mbp_tar)

file(READ openapi.json openapi_text)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS openapi.json)
configure_file(openapi.cpp.in openapi.cpp @ONLY)
target_sources(mbp_web PRIVATE "${CMAKE_CURRENT_BINARY_DIR}/openapi.cpp")
