// Preloaded, this holds up the writes that SQLite makes, for as long as the file STALL_FILE exists.

#include <sys/syscall.h>
#include <unistd.h>

#include <cstdlib>

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" ssize_t pwrite64(int file, const void* bytes, size_t size, off64_t offset) {
  const char* stall = std::getenv("STALL_FILE");
  while (stall != nullptr && ::access(stall, F_OK) == 0) ::usleep(20'000);
  return ::syscall(SYS_pwrite64, file, bytes, size, offset);
}
