// A Node addon that makes observed Node processes faster. A call that waits for the listener takes ten times as long as
// the call itself, and most of Node's are statx, open and access. So the addon takes their place in the Node binary.
// It records each one in the ring, and then makes it with the mark that lets it pass. Whatever it does not record has
// no mark, and goes to the listener as usual. So nothing is lost where the addon is missing, or has no effect.
#include <linux/auxvec.h>
#include <linux/elf.h>
#include <linux/mman.h>

#include "look.h"
#include "ring.h"

// glibc and musl both have these.
int *__errno_location(void);
unsigned long getauxval(unsigned long type);

enum { SEGMENT_READ_ONLY_LATER = 0x6474e552 };

static struct ring *ring;

static bool record_call(enum event event, const char *path, bool follows_link) {
  // Only the listener knows what a relative path means, or one such as /proc/self/cwd.
  if (!path || *path != '/' || after_prefix(path, "/proc/") || after_prefix(path, "/dev/")) return false;
  struct record record;
  look_at(&record, event, path, follows_link);
  if (record.length > sizeof ring->slots[0].path) return false;
  uint64_t at = __atomic_load_n(&ring->head, __ATOMIC_RELAXED);
  do {
    if (at - __atomic_load_n(&ring->tail, __ATOMIC_ACQUIRE) >= SLOTS) return false;
  } while (!__atomic_compare_exchange_n(&ring->head, &at, at + 1, true, __ATOMIC_ACQ_REL, __ATOMIC_RELAXED));
  struct slot *slot = &ring->slots[at % SLOTS];
  slot->record = record;
  put_bytes(slot->path, path, record.length);
  __atomic_store_n(&slot->state, WRITTEN, __ATOMIC_RELEASE);
  return true;
}

static long with_errno(long result) {
  if (result >= 0 || result < -4095) return result;
  *__errno_location() = (int)-result;
  return -1;
}

// libuv makes statx through the C library's syscall().
static long own_syscall(long number, long a, long b, long c, long d, long e, long f) {
  if (number != __NR_statx) return with_errno(system_call(number, a, b, c, d, e, f));
  // With an empty path it asks about a descriptor, whose file was recorded when it was opened.
  const char *path = (const char *)b;
  bool may_pass = (path && !*path) || record_call(ASK, path, !(c & AT_SYMLINK_NOFOLLOW));
  return with_errno(may_pass ? marked_call(number, a, path, c, d, e) : system_call(number, a, b, c, d, e, 0));
}

static int own_open(const char *path, int flags, unsigned mode) {
  bool only_reads = (flags & ~(O_CLOEXEC | O_LARGEFILE)) == O_RDONLY;
  if (only_reads && record_call(READ, path, true)) return (int)with_errno(marked_call(__NR_openat, AT_FDCWD, path, flags, 0, 0));
  return (int)with_errno(SYS(openat, AT_FDCWD, path, flags | O_LARGEFILE, mode));
}

static int own_access(const char *path, int mode) {
  if (record_call(ASK, path, true)) return (int)with_errno(marked_call(__NR_faccessat, AT_FDCWD, path, mode, 0, 0));
  return (int)with_errno(SYS(faccessat, AT_FDCWD, path, mode));
}

static void *replacement_for(const char *name) {
  if (is_text(name, "open") || is_text(name, "open64")) return own_open;
  if (is_text(name, "access")) return own_access;
  return is_text(name, "syscall") ? own_syscall : NULL;
}

// The binary calls the C library through a table of addresses, which its dynamic section describes.
static void replace_functions(void) {
  const Elf64_Phdr *segments = (const Elf64_Phdr *)getauxval(AT_PHDR), *dynamic = NULL, *read_only = NULL;
  uintptr_t base = 0, page = getauxval(AT_PAGESZ), values[DT_JMPREL + 1] = {0};
  for (const Elf64_Phdr *segment = segments; segment < segments + getauxval(AT_PHNUM); segment++) {
    if (segment->p_type == PT_PHDR) base = (uintptr_t)segments - segment->p_vaddr;
    if (segment->p_type == PT_DYNAMIC) dynamic = segment;
    if (segment->p_type == SEGMENT_READ_ONLY_LATER) read_only = segment;
  }
  // Started as "ld.so node", the process describes the loader here, which has no PT_PHDR.
  if (!dynamic || segments->p_type != PT_PHDR) return;
  for (const Elf64_Dyn *item = (const Elf64_Dyn *)(base + dynamic->p_vaddr); item->d_tag != DT_NULL; item++)
    if ((uint64_t)item->d_tag < COUNT(values)) values[item->d_tag] = item->d_un.d_val;
  // glibc has added the base to these addresses, and musl has not.
  uintptr_t shift = values[DT_SYMTAB] < base ? base : 0;
  const Elf64_Rela *links = (const Elf64_Rela *)(values[DT_JMPREL] + shift);
  const Elf64_Sym *symbols = (const Elf64_Sym *)(values[DT_SYMTAB] + shift);
  for (size_t i = 0; i < values[DT_PLTRELSZ] / sizeof *links; i++) {
    void *own = replacement_for((const char *)(values[DT_STRTAB] + shift) + symbols[ELF64_R_SYM(links[i].r_info)].st_name);
    uintptr_t place = base + links[i].r_offset, start = place & -page;
    if (!own || SYS(mprotect, start, page, PROT_READ | PROT_WRITE) < 0) continue;
    __atomic_store_n((void **)place, own, __ATOMIC_RELEASE);
    bool was_read_only = read_only && place >= base + read_only->p_vaddr && start + page <= base + read_only->p_vaddr + read_only->p_memsz;
    if (was_read_only) SYS(mprotect, start, page, PROT_READ);
  }
}

// Node calls this in each thread that loads the addon, and first in the main one.
__attribute__((visibility("default"))) void *napi_register_module_v1(void *environment, void *exports) {
  (void)environment;
  long memory = ring ? -EEXIST : SYS(openat, AT_FDCWD, RING_PATH, O_RDWR | O_CLOEXEC);
  if (memory < 0) return exports;
  long address = SYS(mmap, NULL, sizeof *ring, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
  SYS(close, memory);
  if (address < 0) return exports;
  ring = (struct ring *)address;
  replace_functions();
  return exports;
}
