#pragma once

#include <pcap/pcap.h>

namespace mbp::survey {

#define MBP_PCAP_FUNCTIONS(EACH)                 \
  EACH(pcap_close)                               \
  EACH(pcap_datalink)                            \
  EACH(pcap_datalink_val_to_description_or_dlt)  \
  EACH(pcap_file)                                \
  EACH(pcap_fopen_offline_with_tstamp_precision) \
  EACH(pcap_geterr)                              \
  EACH(pcap_next_ex)

/// The functions of libpcap that a survey uses. Linking it would bring D-Bus and libsystemd into every running bridge.
struct Libpcap {
#define MBP_DECLARE(name) decltype(&::name) name = nullptr;  // NOLINT(bugprone-macro-parentheses)
  MBP_PCAP_FUNCTIONS(MBP_DECLARE)
#undef MBP_DECLARE
};

/// Loads it at the first call. Throws if it is not installed.
const Libpcap& libpcap();

}  // namespace mbp::survey
