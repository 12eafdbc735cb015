#pragma once

#include <archive.h>
#include <archive_entry.h>

namespace mbp::tar {

#define MBP_ARCHIVE_FUNCTIONS(EACH)       \
  EACH(archive_entry_filetype)            \
  EACH(archive_entry_free)                \
  EACH(archive_entry_new)                 \
  EACH(archive_entry_pathname)            \
  EACH(archive_entry_set_mode)            \
  EACH(archive_entry_set_mtime)           \
  EACH(archive_entry_set_pathname)        \
  EACH(archive_entry_set_size)            \
  EACH(archive_error_string)              \
  EACH(archive_free)                      \
  EACH(archive_read_data)                 \
  EACH(archive_read_new)                  \
  EACH(archive_read_next_header)          \
  EACH(archive_read_open_fd)              \
  EACH(archive_read_support_filter_gzip)  \
  EACH(archive_read_support_format_tar)   \
  EACH(archive_write_add_filter_gzip)     \
  EACH(archive_write_close)               \
  EACH(archive_write_data)                \
  EACH(archive_write_header)              \
  EACH(archive_write_new)                 \
  EACH(archive_write_open)                \
  EACH(archive_write_set_bytes_per_block) \
  EACH(archive_write_set_format_gnutar)

/// The functions of libarchive that this folder uses. Linking it would bring in XML, Unicode tables and five
/// compressors at every start, and most daemons never make an archive.
struct Library {
#define MBP_DECLARE(name) decltype(&::name) name = nullptr;  // NOLINT(bugprone-macro-parentheses)
  MBP_ARCHIVE_FUNCTIONS(MBP_DECLARE)
#undef MBP_DECLARE
};

/// Loads it at the first call. Throws if it is not installed.
const Library& library();

}  // namespace mbp::tar
