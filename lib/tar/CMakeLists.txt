# libarchive is loaded on first use, so only its headers are needed here: see library.h.
mbp_layer(mbp_tar USES mbp_base)
target_include_directories(mbp_tar SYSTEM PRIVATE ${archive_INCLUDE_DIRS})
