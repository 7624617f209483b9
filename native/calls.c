#include "calls.h"

#include <asm/signal.h>
#include <linux/fcntl.h>
#include <linux/filter.h>
#include <linux/prctl.h>
#include <linux/uio.h>

#include "look.h"
#include "paths.h"
#include "ring.h"

// These are newer than the headers of some systems that build the observer.
enum { FLAG_WAIT_KILLABLE_RECV = 1 << 5, NR_FCHMODAT2 = 452 };
// The calls of the x32 interface have this bit in their number.
enum { X32_BIT = 0x40000000 };
enum { AF_UNIX = 1, AF_INET = 2, AF_INET6 = 10 };

// Calls whose records depend on more than one path.
enum { OPENS = 1, OPENS_WITH_STRUCT, RENAMES, LINKS, TRUNCATES_DESCRIPTOR, HIDES_PATHS };
// In place of an argument's position: the working directory, or no such argument.
enum { NONE = -1 };

struct call {
  int number, event;
  int folder, path;  // The positions of these arguments. A second path comes right after the first.
  int flags;         // The position of the open flags, or of AT_SYMLINK_NOFOLLOW.
  bool follows_link;
};

static const struct call CALLS[] = {
    {__NR_openat, OPENS, 0, 1, 2, true},
    {__NR_newfstatat, ASK, 0, 1, 3, true},
    {__NR_statx, ASK, 0, 1, 2, true},
    {__NR_getdents64, LIST, 0, NONE, NONE, false},
    {__NR_readlinkat, ASK, 0, 1, NONE, false},
    {__NR_faccessat, ASK, 0, 1, NONE, true},
    {__NR_faccessat2, ASK, 0, 1, 3, true},
    {__NR_openat2, OPENS_WITH_STRUCT, 0, 1, 2, true},
    {__NR_chdir, ASK, NONE, 0, NONE, true},
    {__NR_statfs, ASK, NONE, 0, NONE, true},
    {__NR_execve, EXECUTE, NONE, 0, NONE, true},
    {__NR_execveat, EXECUTE, 0, 1, NONE, true},
    {__NR_mkdirat, CREATE, 0, 1, NONE, false},
    {__NR_mknodat, CREATE, 0, 1, NONE, false},
    {__NR_symlinkat, SYMLINK, 1, 2, NONE, false},
    {__NR_linkat, LINKS, 0, 1, 4, false},
    {__NR_renameat, RENAMES, 0, 1, NONE, false},
    {__NR_renameat2, RENAMES, 0, 1, 4, false},
    {__NR_unlinkat, REMOVE, 0, 1, NONE, false},
    {__NR_truncate, EXTEND, NONE, 0, NONE, true},
    {__NR_ftruncate, TRUNCATES_DESCRIPTOR, 0, NONE, NONE, false},
    {__NR_fchmod, EXTEND, 0, NONE, NONE, false},
    {__NR_fchmodat, EXTEND, 0, 1, NONE, true},
    {NR_FCHMODAT2, EXTEND, 0, 1, 3, true},
    {__NR_fchownat, EXTEND, 0, 1, 4, true},
    {__NR_utimensat, EXTEND, 0, 1, 3, true},
    {__NR_bind, BIND, NONE, NONE, NONE, false},
    {__NR_connect, CONNECT, NONE, NONE, NONE, false},
    {__NR_listen, LISTEN, NONE, NONE, NONE, false},
    {__NR_chroot, HIDES_PATHS, NONE, NONE, NONE, false},
    {__NR_pivot_root, HIDES_PATHS, NONE, NONE, NONE, false},
    {__NR_mount, HIDES_PATHS, NONE, NONE, NONE, false},
    {__NR_move_mount, HIDES_PATHS, NONE, NONE, NONE, false},
    {__NR_setns, HIDES_PATHS, NONE, NONE, NONE, false},
    {__NR_open_by_handle_at, HIDES_PATHS, NONE, NONE, NONE, false},
#ifdef __x86_64__
    {__NR_open, OPENS, NONE, 0, 1, true},
    {__NR_creat, REPLACE, NONE, 0, NONE, true},
    {__NR_stat, ASK, NONE, 0, NONE, true},
    {__NR_lstat, ASK, NONE, 0, NONE, false},
    {__NR_access, ASK, NONE, 0, NONE, true},
    {__NR_readlink, ASK, NONE, 0, NONE, false},
    {__NR_getdents, LIST, 0, NONE, NONE, false},
    {__NR_mkdir, CREATE, NONE, 0, NONE, false},
    {__NR_mknod, CREATE, NONE, 0, NONE, false},
    {__NR_symlink, SYMLINK, NONE, 1, NONE, false},
    {__NR_link, LINKS, NONE, 0, NONE, false},
    {__NR_rename, RENAMES, NONE, 0, NONE, false},
    {__NR_unlink, REMOVE, NONE, 0, NONE, false},
    {__NR_rmdir, REMOVE, NONE, 0, NONE, false},
    {__NR_chmod, EXTEND, NONE, 0, NONE, true},
    {__NR_chown, EXTEND, NONE, 0, NONE, true},
    {__NR_lchown, EXTEND, NONE, 0, NONE, false},
    {__NR_utime, EXTEND, NONE, 0, NONE, true},
    {__NR_utimes, EXTEND, NONE, 0, NONE, true},
    {__NR_futimesat, EXTEND, 0, 1, NONE, true},
#endif
};

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define IF(test, value, skip_if_so, skip_if_not) BPF_JUMP(BPF_JMP | test | BPF_K, value, skip_if_so, skip_if_not)
#define ANSWER(action) BPF_STMT(BPF_RET | BPF_K, action)

long install_filter(void) {
  static const struct sock_filter HEAD[] = {
      LOAD(arch),
      IF(BPF_JEQ, OWN_ARCHITECTURE, 0, 2),
      LOAD(nr),
      IF(BPF_JSET, X32_BIT, 0, 1),
      ANSWER(SECCOMP_RET_USER_NOTIF),
      // io_uring opens files without a call. Programs fall back on calls where it is missing, as it is in Docker.
      IF(BPF_JEQ, __NR_io_uring_setup, 0, 1),
      ANSWER(SECCOMP_RET_ERRNO | ENOSYS),
      IF(BPF_JEQ, __NR_rt_sigaction, 0, 4),
      LOAD(args[0]),
      IF(BPF_JEQ, SIGCHLD, 0, 1),
      ANSWER(SECCOMP_RET_USER_NOTIF),
      ANSWER(SECCOMP_RET_ALLOW),
  };
  // A call that is among the CALLS comes here. It passes if it has the mark.
  static const struct sock_filter TAIL[] = {
      LOAD(args[1]),
      BPF_STMT(BPF_MISC | BPF_TAX, 0),
      LOAD(args[5]),
      BPF_STMT(BPF_ALU | BPF_XOR | BPF_X, 0),
      IF(BPF_JEQ, MARK, 0, 3),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[5]) + sizeof(uint32_t)),
      IF(BPF_JEQ, MARK, 0, 1),
      ANSWER(SECCOMP_RET_ALLOW),
      ANSWER(SECCOMP_RET_USER_NOTIF),
  };
  static struct sock_filter steps[COUNT(HEAD) + COUNT(CALLS) + 1 + COUNT(TAIL)];
  put_bytes((char *)steps, HEAD, sizeof HEAD);
  struct sock_filter *step = steps + COUNT(HEAD);
  for (size_t i = 0; i < COUNT(CALLS); i++)
    *step++ = (struct sock_filter)IF(BPF_JEQ, (unsigned)CALLS[i].number, (uint8_t)(COUNT(CALLS) - i), 0);
  *step++ = (struct sock_filter)ANSWER(SECCOMP_RET_ALLOW);
  put_bytes((char *)step, TAIL, sizeof TAIL);

  struct sock_fprog program = {COUNT(steps), steps};
  // This filter guards nothing, so it needs none of the slow defences against speculation that a filter may turn on.
  long flags = SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW | FLAG_WAIT_KILLABLE_RECV;
  for (bool is_unprivileged = false;;) {
    long listener = SYS(seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
    if (listener == -EINVAL && flags & FLAG_WAIT_KILLABLE_RECV) flags &= ~FLAG_WAIT_KILLABLE_RECV;
    else if (listener != -EACCES || is_unprivileged) return listener;
    else is_unprivileged = true, SYS(prctl, PR_SET_NO_NEW_PRIVS, 1);
  }
}

// A signal makes a waiting call fail with EINTR, unless its handler asks for calls to be restarted. No program expects
// that of stat, and dash gets a SIGCHLD for each command that ends. So handlers of that signal are made to ask.
static void restart_after_signal(unsigned pid, uint64_t action) {
  uint64_t flags = 0, address = action + sizeof(void *);
  if (!action || read_memory(pid, address, &flags, sizeof flags) < 0 || flags & SA_RESTART) return;
  flags |= SA_RESTART;
  struct iovec here = {&flags, sizeof flags}, there = {(void *)address, sizeof flags};
  SYS(process_vm_writev, pid, &here, 1, &there, 1);
}

static void describe_open(const char *path, uint64_t flags) {
  bool follows_link = !(flags & O_NOFOLLOW);
  uint64_t access = flags & O_ACCMODE;
  if (flags & (O_PATH | O_DIRECTORY)) report_path(ASK, path, follows_link);
  else if (flags & O_CREAT && flags & O_EXCL) report_path(CREATE, path, false);
  else if (flags & O_TRUNC) report_path(REPLACE, path, follows_link);
  else {
    if (access != O_WRONLY) report_path(READ, path, follows_link);
    if (access != O_RDONLY || flags & O_CREAT) report_path(EXTEND, path, follows_link);
  }
}

static bool describe_address(unsigned pid, enum event event, uint64_t address, uint64_t length) {
  static full_path path;
  uint8_t bytes[128] = {0};
  long count = read_memory(pid, address, bytes, length < sizeof bytes ? length : sizeof bytes - 1);
  if (count < 0) return count == -EFAULT;
  char *name = (char *)bytes + 2;
  if (bytes[0] == AF_UNIX && *name) {
    if (locate(pid, AT_FDCWD, name, path) != FOUND) return false;
    report_path(event, path, true);
  } else if (bytes[0] == AF_UNIX) {
    *name = '@';
    send_note(event, name, 0);
  } else if (bytes[0] == AF_INET || bytes[0] == AF_INET6) {
    // 127.x.x.x, 0.0.0.0, ::1, :: and the first two in their IPv6 spelling.
    bool is_local = bytes[bytes[0] == AF_INET ? 4 : 20] % 127 == 0;
    for (int i = 8; i < 18 && bytes[0] == AF_INET6; i++) is_local &= bytes[i] == 0;
    put_number(put_text(path, ":"), (unsigned)(bytes[2] << 8 | bytes[3]));
    if (is_local) send_note(event, path, 0);
  }
  return true;
}

static enum reading path_argument(const struct seccomp_notif *waiting, int folder, int path, bool may_be_empty, full_path to) {
  static char text[LONGEST_PATH];
  const __u64 *arguments = waiting->data.args;
  *text = 0;
  enum reading reading = path == NONE || !arguments[path] ? FOUND : read_text(waiting->pid, arguments[path], text);
  if (reading != FOUND) return reading;
  if (!*text && !may_be_empty) return NO_PATH;
  return locate(waiting->pid, folder == NONE ? AT_FDCWD : (int)arguments[folder], text, to);
}

static bool describe_two_paths(const struct seccomp_notif *waiting, const struct call *call, const char *from, uint64_t flags) {
  static full_path to;
  enum reading reading = call->folder == NONE ? path_argument(waiting, NONE, 1, false, to) : path_argument(waiting, 2, 3, false, to);
  if (reading != FOUND) return reading == NO_PATH;
  if (call->event == LINKS) {
    report_path(READ, from, flags & AT_SYMLINK_FOLLOW);
    report_path(CREATE, to, false);
    return true;
  }
  enum { RENAME_EXCHANGE = 2 };
  if (flags & RENAME_EXCHANGE) send_note(UNSEEN, "two paths were exchanged", 0);
  report_path(MOVE, from, false);
  report_path(MOVE_TO, to, false);
  return true;
}

static bool describe_path_call(const struct seccomp_notif *waiting, const struct call *call) {
  static full_path path;
  static char target[LONGEST_PATH];
  const __u64 *arguments = waiting->data.args;
  uint64_t flags = call->flags == NONE ? 0 : arguments[call->flags];
  // To ask about a descriptor tells nothing new, since the file was reported when it was opened.
  enum reading reading = path_argument(waiting, call->folder, call->path, call->event != ASK && call->folder != NONE, path);
  if (reading != FOUND) return reading == NO_PATH;
  switch (call->event) {
    case OPENS_WITH_STRUCT:
      if (read_memory(waiting->pid, arguments[call->flags], &flags, sizeof flags) < 0) return false;
      __attribute__((fallthrough));
    case OPENS:
      describe_open(path, flags);
      return true;
    case RENAMES:
    case LINKS:
      return describe_two_paths(waiting, call, path, flags);
    case SYMLINK:
      reading = read_text(waiting->pid, arguments[0], target);
      if (reading == FOUND) report_symlink(path, target);
      return reading != UNREADABLE;
    case TRUNCATES_DESCRIPTOR:
      if (arguments[1] == 0) report_path(REPLACE, path, false);
      return true;
    case LIST:
      return report_listing(path);
    case EXECUTE:
      return report_program(waiting->pid, path);
    default:
      report_path((enum event)call->event, path, call->follows_link && !(flags & AT_SYMLINK_NOFOLLOW));
      return true;
  }
}

bool asks_for_ring(const struct seccomp_notif *waiting) {
  const struct seccomp_data *data = &waiting->data;
  if (data->arch != OWN_ARCHITECTURE || data->nr != __NR_openat || data->args[2] != (O_RDWR | O_CLOEXEC)) return false;
  char text[sizeof RING_PATH + 1] = {0};
  return read_memory(waiting->pid, data->args[1], text, sizeof RING_PATH) > 0 && is_text(text, RING_PATH);
}

bool describe_call(const struct seccomp_notif *waiting) {
  const struct seccomp_data *data = &waiting->data;
  const struct call *call = CALLS;
  while (call < CALLS + COUNT(CALLS) && call->number != data->nr) call++;
  static bool has_seen_foreign_call;
  if (data->arch != OWN_ARCHITECTURE || data->nr & X32_BIT) {
    if (!has_seen_foreign_call) send_note(UNSEEN, "a program made calls of another architecture", 0);
    has_seen_foreign_call = true;
  } else if (data->nr == __NR_rt_sigaction) restart_after_signal(waiting->pid, data->args[1]);
  else if (call == CALLS + COUNT(CALLS)) return false;
  else if (call->event == HIDES_PATHS) send_note(UNSEEN, "a program changed what its paths mean, as a sandbox does", 0);
  else if (call->event == LISTEN) send_note(LISTEN, "", 0);
  else if (call->event == BIND || call->event == CONNECT)
    return describe_address(waiting->pid, (enum event)call->event, data->args[1], (uint32_t)data->args[2]);
  else return describe_path_call(waiting, call);
  return true;
}
