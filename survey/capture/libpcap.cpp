#include "survey/capture/libpcap.h"

#include "base/shared_library.h"

namespace mbp::survey {
namespace {

Libpcap load_libpcap() {
  const SharedLibrary file{"libpcap.so.0.8", "libpcap.so.1"};  // Debian's name for it, and its makers'
  Libpcap functions;
#define MBP_FIND(name) file.find(#name, functions.name);
  MBP_PCAP_FUNCTIONS(MBP_FIND)
#undef MBP_FIND
  return functions;
}

}  // namespace

const Libpcap& libpcap() {
  static const Libpcap loaded = load_libpcap();
  return loaded;
}

}  // namespace mbp::survey
