#include "config/keys/keys.h"

namespace mbp::config {

void describe_journal(Form& form, JournalSettings& journal) {
  form.key({"enabled", "Keep a journal", "Whether events, writes and figures by the minute are stored."})
      .flag(journal.enabled);
  form.key({"keep_days", "Days to keep", "Older entries are removed."}).number(journal.keep_days, {1, 3650});
  form.key({"max_writes", "Writes to keep", "Beyond this, those who wrote most lose their oldest entries."})
      .number(journal.max_writes, {100, 100'000'000});
  form.key({"max_size_mb", "Size in MB", "The most that the journal may take on the disk."})
      .number(journal.max_size_mb, {4, 100'000});
}

}  // namespace mbp::config
