#include "survey/capture/capture_file.h"

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <memory>

#include "base/files.h"
#include "survey/capture/libpcap.h"

namespace mbp::survey {
namespace {

using CaptureHandle = std::unique_ptr<pcap_t, decltype(&pcap_close)>;

Expected<CaptureHandle> open_capture(const std::string& path) {
  std::FILE* file = path == "-" ? stdin : std::fopen(path.c_str(), "rbe");
  if (file == nullptr) return fail("cannot open {}: {}", path, last_error());
  const int first_byte = std::ungetc(std::getc(file), file);
  std::array<char, PCAP_ERRBUF_SIZE> error{};
  pcap_t* capture = libpcap().pcap_fopen_offline_with_tstamp_precision(file, PCAP_TSTAMP_PRECISION_NANO, error.data());
  if (capture != nullptr) return CaptureHandle{capture, libpcap().pcap_close};
  if (file != stdin) std::fclose(file);
  constexpr int gzip_magic = 0x1F;
  if (first_byte == gzip_magic) return fail("{} is compressed; try: zcat FILE | mbpbridge survey -", path);
  return fail("{} is not a pcap or pcapng file: {}", path, error.data());
}

Expected<LinkLayer> link_layer_of(pcap_t* capture) {
  switch (const int type = libpcap().pcap_datalink(capture)) {
    case DLT_EN10MB:
      return LinkLayer::ethernet;
    case DLT_LINUX_SLL:
      return LinkLayer::linux_cooked;
    case DLT_LINUX_SLL2:
      return LinkLayer::linux_cooked_2;
    case DLT_NULL:
    case DLT_LOOP:
      return LinkLayer::loopback;
    case DLT_RAW:
    case DLT_IPV4:
    case DLT_IPV6:
      return LinkLayer::raw_ip;
    default:
      return fail("its packets are of the type {}; capture on an Ethernet port, or on \"any\"",
                  libpcap().pcap_datalink_val_to_description_or_dlt(type));
  }
}

std::optional<std::uint64_t> size_of(std::FILE* file) {
  struct stat status {};
  if (::fstat(::fileno(file), &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  return status.st_size;
}

/// Kept within what a `TimePoint` can compute with, whatever the file says.
TimePoint time_of(const pcap_pkthdr& header) {
  return TimePoint{Seconds{std::clamp<std::int64_t>(header.ts.tv_sec, 0, UINT32_MAX)} +
                   std::chrono::nanoseconds{std::clamp<std::int64_t>(header.ts.tv_usec, 0, 999'999'999)}};
}

}  // namespace

Expected<std::string> read_capture(const std::string& path, const std::function<void(const Packet&)>& on_packet,
                                   const std::function<void(const Progress&)>& on_progress) {
  constexpr std::size_t packet_header_size = 16;
  const auto opened = open_capture(path);
  if (!opened) return unexpected(opened.error());
  pcap_t* capture = opened->get();
  const auto link = link_layer_of(capture);
  if (!link) return fail("cannot read {}: {}", path, link.error());

  std::FILE* file = libpcap().pcap_file(capture);
  Progress progress{.size = size_of(file)};
  std::uint64_t unreported = 0;
  pcap_pkthdr* header = nullptr;
  const std::uint8_t* bytes = nullptr;
  int status = 0;
  while ((status = libpcap().pcap_next_ex(capture, &header, &bytes)) == 1) {
    on_packet(
        {*link, time_of(*header), {bytes, header->caplen}, std::max(header->len, header->caplen) - header->caplen});
    unreported += packet_header_size + header->caplen;
    if (unreported < progress_step) continue;
    progress.bytes_read = progress.size ? static_cast<std::uint64_t>(::ftello(file)) : progress.bytes_read + unreported;
    unreported = 0;
    on_progress(progress);
  }
  if (status != PCAP_ERROR) return std::string{};
  return std::string{std::feof(file) != 0 ? "it ends in the middle of a packet" : libpcap().pcap_geterr(capture)};
}

}  // namespace mbp::survey
