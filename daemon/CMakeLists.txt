mbp_optimise_for_size()
mbp_skip_optimising_when_sanitized()
mbp_layer(mbp_daemon USES mbp_web mbp_sim PRIVATE mbp_survey mbp_usage_text PkgConfig::httplib OpenSSL::SSL PkgConfig::libmodbus spdlog::spdlog)
target_link_libraries(mbp_daemon PRIVATE mbp_journal mbp_tar PkgConfig::sodium)

add_executable(mbpbridge main.cpp)
target_link_libraries(mbpbridge PRIVATE mbp_daemon CLI11::CLI11)
