mbp_layer(mbp_base USES fmt::fmt tl::expected Threads::Threads PRIVATE ${CMAKE_DL_LIBS})
set_source_files_properties(version.cpp PROPERTIES COMPILE_DEFINITIONS MBP_VERSION="${PROJECT_VERSION}")
