# libpcap is loaded on first use, so only its headers are needed here: see libpcap.h.
mbp_layer(mbp_survey USES mbp_usage_report)
target_include_directories(mbp_survey SYSTEM PRIVATE ${pcap_INCLUDE_DIRS})
