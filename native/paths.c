#include "paths.h"

#include <linux/uio.h>

#include "look.h"

enum { SMALLEST_PAGE = 4096 };

long read_memory(unsigned pid, uint64_t address, void *to, size_t length) {
  struct iovec here = {to, length}, there = {(void *)address, length};
  return SYS(process_vm_readv, pid, &here, 1, &there, 1);
}

enum reading read_text(unsigned pid, uint64_t address, char to[LONGEST_PATH]) {
  for (size_t length = 0; length < LONGEST_PATH;) {
    // The next page may not be mapped, so no read crosses into it.
    size_t step = SMALLEST_PAGE - (address + length) % SMALLEST_PAGE;
    if (step > 256) step = 256;
    if (step > LONGEST_PATH - length) step = LONGEST_PATH - length;
    long count = read_memory(pid, address + length, to + length, step);
    if (count <= 0) return count == -EFAULT ? NO_PATH : UNREADABLE;
    for (; count > 0; count--)
      if (!to[length++]) return FOUND;
  }
  return NO_PATH;
}

// "/proc/self/cwd/a" and "/dev/fd/5/a" mean something else here than in the process, so they become a folder and "a".
static const char *without_self(const char *path, int *folder) {
  const char *own = after_prefix(path, "/proc/self/"), *rest;
  if (!own) own = after_prefix(path, "/proc/thread-self/");
  if (!own && after_prefix(path, "/dev/fd/")) own = after_prefix(path, "/dev/");
  if (!own) return path;
  if ((rest = after_prefix(own, "root/"))) return rest - 1;
  if ((rest = after_prefix(own, "cwd"))) *folder = AT_FDCWD;
  else if ((rest = after_prefix(own, "fd/")) && *rest)
    for (*folder = 0; *rest >= '0' && *rest <= '9' && *folder < 1 << 24; rest++) *folder = *folder * 10 + (*rest - '0');
  else return path;
  while (*rest == '/') rest++;
  return rest;
}

enum reading locate(unsigned pid, int folder, const char *path, full_path to) {
  path = without_self(path, &folder);
  if (*path != '/') {
    char link[48], *end = put_number(put_text(link, "/proc/"), pid);
    if (folder == AT_FDCWD) put_text(end, "/cwd");
    else put_number(put_text(end, "/fd/"), (unsigned)folder);
    long length = SYS(readlinkat, AT_FDCWD, link, to, LONGEST_PATH);
    if (length == -ENOENT && folder != AT_FDCWD) return NO_PATH;
    if (length <= 0 || length == LONGEST_PATH) return UNREADABLE;
    // A pipe or a socket has a name such as "pipe:[7]".
    if (*to != '/') return NO_PATH;
    to += length;
    if (*path) *to++ = '/';
  }
  put_text(to, path);
  return FOUND;
}

static struct record record_of(enum event event, const char *path, bool follows_link) {
  struct record record;
  long result = look_at(&record, event, path, follows_link);
  if (result == -ENAMETOOLONG && record.length >= LONGEST_PATH) send_note(UNSEEN, "a path was too long to follow", 0);
  return record;
}

void report_path(enum event event, const char *path, bool follows_link) {
  struct record record = record_of(event, path, follows_link);
  if ((event != ASK && event != READ) || !was_sent(&record, path)) send_record(record, path);
}

void report_symlink(const char *path, const char *target) {
  static char text[sizeof(full_path) + LONGEST_PATH];
  struct record record = record_of(SYMLINK, path, false);
  record.length = (uint32_t)(put_text(put_text(text, path) + 1, target) - text);
  send_record(record, text);
}

struct entry {
  uint64_t inode, offset;
  uint16_t size;
  uint8_t kind;
  char name[];
};

// Some file systems do not tell an entry's kind. The kinds are the top four bits of a mode.
static char kind_of(long folder, const struct entry *entry) {
  struct statx stats = {0};
  if (entry->kind) return (char)entry->kind;
  SYS(statx, folder, entry->name, AT_SYMLINK_NOFOLLOW, STATX_TYPE, &stats);
  return (char)(stats.stx_mode >> 12);
}

bool report_listing(const char *path) {
  static char text[32 << 20];
  static _Alignas(struct entry) char entries[32 << 10];
  struct record record = record_of(LIST, path, false);
  if (was_sent(&record, path)) return true;
  long folder = SYS(openat, AT_FDCWD, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC), count = 0;
  // A folder that has been removed has no entries.
  if (folder < 0) return folder == -ENOENT || folder == -ENOTDIR;
  char *end = put_text(text, path) + 1;
  while (end < text + sizeof text - sizeof entries && (count = SYS(getdents64, folder, entries, sizeof entries)) > 0) {
    for (long at = 0; at < count; at += ((struct entry *)(entries + at))->size) {
      struct entry *entry = (struct entry *)(entries + at);
      *end++ = kind_of(folder, entry);
      end = put_text(end, entry->name);
      *end++ = '/';
    }
  }
  SYS(close, folder);
  record.length = (uint32_t)(end - text);
  send_record(record, text);
  return count == 0 || count == -ENOENT;
}

bool report_program(unsigned pid, const char *path) {
  static full_path interpreter;
  // The kernel follows at most this many scripts that name each other.
  for (int depth = 0; depth < 6; depth++) {
    struct record record = record_of(EXECUTE, path, true);
    send_record(record, path);
    if ((record.mode & KIND_BITS) != KIND_FILE) break;
    char line[257] = {0}, *name = line + 2, *end;
    long file = SYS(openat, AT_FDCWD, path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0) break;
    SYS(read, file, line, sizeof line - 1);
    SYS(close, file);
    if (!after_prefix(line, "#!")) break;
    while (*name == ' ' || *name == '\t') name++;
    for (end = name; *end && *end != ' ' && *end != '\t' && *end != '\n';) end++;
    *end = 0;
    if (locate(pid, AT_FDCWD, name, interpreter) != FOUND) return false;
    path = interpreter;
  }
  return true;
}
