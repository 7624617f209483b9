// Looks at a path for a record. The listener and the shortcut both do it here.
#pragma once
#include <linux/fcntl.h>
#include <linux/stat.h>

#include "records.h"

// The filter lets a call pass if its unused sixth argument is its second, with the low half flipped by MARK and the high
// half set to it. So a mark that stays behind in a register fits no call with another path.
enum { MARK = 0x6e74736b };

static inline long marked_call(long number, long folder, const char *path, long a, long b, long c) {
  return system_call(number, folder, (long)path, a, b, c, (long)MARK << 32 | ((uint32_t)(uintptr_t)path ^ MARK));
}

// The kinds in a mode. The kernel's header hides its own names for them where there is a C library.
enum { KIND_BITS = 0170000, KIND_LINK = 0120000, KIND_FILE = 0100000 };

static inline double milliseconds(struct statx_timestamp time) { return (double)time.tv_sec * 1e3 + time.tv_nsec / 1e6; }

// Gives zero, or the negated error number.
static inline long look_at(struct record *record, enum event event, const char *path, bool follows_link) {
  *record = (struct record){.event = event, .length = (uint32_t)length_of(path)};
  struct statx stats = {0};
  long result = marked_call(__NR_statx, AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, STATX_BASIC_STATS, (long)&stats);
  record->ends_in_link = result == 0 && follows_link && (stats.stx_mode & KIND_BITS) == KIND_LINK;
  if (record->ends_in_link) result = marked_call(__NR_statx, AT_FDCWD, path, 0, STATX_BASIC_STATS, (long)&stats);
  if (result < 0) return result;
  record->mode = stats.stx_mode;
  record->size = (double)stats.stx_size;
  record->mtime = milliseconds(stats.stx_mtime);
  record->ctime = milliseconds(stats.stx_ctime);
  record->inode = (double)stats.stx_ino;
  return 0;
}
