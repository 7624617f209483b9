// ntask-observe PROGRAM [ARGUMENT…] runs a program, and reports on descriptor 3 each path that it and its descendants
// use. It decides nothing: ntask does. It is three processes:
//
//   the stand-in   is what ntask starts. It ends when the program does, and in the same way.
//   the listener   is told of each call by the kernel. It stays for as long as any descendant does, since their calls
//                  would fail without it. It adopts orphans, because it may read the memory only of its descendants.
//   the program    gets the filter, and is then executed.
#include <asm/signal.h>
#include <linux/fcntl.h>
#include <linux/ioctl.h>
#include <linux/poll.h>
#include <linux/prctl.h>
#include <linux/uio.h>
#include <linux/wait.h>

#include "calls.h"
#include "paths.h"
#include "ring.h"

enum { AF_UNIX = 1, SOCK_SEQPACKET = 5, SOL_SOCKET = 1, SCM_RIGHTS = 1, MSG_DONTWAIT = 0x40, RLIMIT_CORE = 4 };
enum { EXIT_NOT_STARTED = 127, EXIT_OBSERVER_FAILED = 125 };

#define BIT_OF(signal) (UINT64_C(1) << ((signal)-1))

// A message from the program's process to the listener: an error number, and perhaps a descriptor.
struct message {
  int error;
  struct iovec data;
  struct {
    size_t length;
    int level, type, descriptor;
  } rights;
  struct {
    void *name;
    int name_length;
    struct iovec *data;
    size_t data_count;
    void *control;
    size_t control_length;
    int flags;
  } header;
};

static void prepare_message(struct message *message, long result) {
  *message = (struct message){
      .error = result < 0 ? (int)-result : 0,
      .data = {&message->error, sizeof message->error},
      .rights = {sizeof(size_t) + 3 * sizeof(int), SOL_SOCKET, SCM_RIGHTS, (int)result},
      .header = {NULL, 0, &message->data, 1, &message->rights, result < 0 ? 0 : sizeof message->rights, 0},
  };
}

// `result` is a descriptor or a negated error number.
static void send_result(int socket, long result) {
  struct message message;
  prepare_message(&message, result);
  SYS(sendmsg, socket, &message.header);
}

// Gives -EPIPE if nothing was sent.
static long receive_result(int socket, int flags) {
  struct message message;
  prepare_message(&message, 0);
  if (SYS(recvmsg, socket, &message.header, flags) <= 0) return -EPIPE;
  return message.error ? -message.error : message.rights.descriptor;
}

// `arguments` has a free place before its start. A file that the kernel cannot execute is taken for a shell script.
static long execute_file(char *path, char **arguments, char **environment) {
  long error = SYS(execve, path, arguments, environment);
  if (error != -ENOEXEC) return error;
  arguments[-1] = "/bin/sh";
  arguments[0] = path;
  return SYS(execve, arguments[-1], arguments - 1, environment);
}

// Searches the PATH as execvp does. It returns only with an error.
static long execute(char **arguments, char **environment) {
  static full_path path;
  char *name = arguments[0];
  for (char *at = name; *at; at++)
    if (*at == '/') return execute_file(name, arguments, environment);
  if (length_of(name) >= LONGEST_PATH) return -ENAMETOOLONG;
  const char *folders = "/usr/bin:/bin";
  for (char **variable = environment; *variable; variable++)
    if (after_prefix(*variable, "PATH=")) folders = after_prefix(*variable, "PATH=");
  for (long error = -ENOENT;; folders++) {
    char *end = path;
    for (; *folders && *folders != ':'; folders++)
      if (end < path + LONGEST_PATH - 1) *end++ = *folders;
    if (end > path) *end++ = '/';
    put_text(end, name);
    long result = execute_file(path, arguments, environment);
    if (result != -ENOENT && result != -ENOTDIR && error != -EACCES) error = result;
    if (!*folders) return error;
  }
}

static _Noreturn void be_program(int socket, char **arguments, char **environment) {
  uint64_t none = 0;
  SYS(rt_sigprocmask, SIG_SETMASK, &none, NULL, sizeof none);
  long listener = install_filter();
  send_result(socket, listener);
  // With the listener's copy as the only one, calls fail instead of waiting for ever if it is killed.
  if (listener >= 0) SYS(close, listener);
  send_result(socket, execute(arguments, environment));
  quit(EXIT_NOT_STARTED);
}

static void answer_call(long listener) {
  // The kernel demands zeros here, and a later one may have a longer structure.
  union {
    struct seccomp_notif call;
    char room[256];
  } waiting = {.room = {0}};
  if (SYS(ioctl, listener, SECCOMP_IOCTL_NOTIF_RECV, &waiting) < 0) return;
  empty_ring();
  struct seccomp_notif_resp answer = {.id = waiting.call.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
  long ring = asks_for_ring(&waiting.call) ? share_ring(listener, answer.id) : -ENOENT;
  if (ring >= 0) answer = (struct seccomp_notif_resp){.id = answer.id, .val = ring};
  bool is_described = ring >= 0 || describe_call(&waiting.call);
  long result = SYS(ioctl, listener, SECCOMP_IOCTL_NOTIF_SEND, &answer);
  // Before Linux 5.5 a call cannot be let through. Without a listener it fails, which is better than to wait for ever.
  if (result == -EINVAL) quit(EXIT_OBSERVER_FAILED);
  // If the answer found nobody waiting, the call was never made.
  if (!is_described && result == 0) send_note(UNSEEN, "the calls of a process could not be read", 0);
}

// Collects the processes that have ended, and passes on how the program did. Gives whether any is left.
static bool collect_children(long program, int socket, int stand_in) {
  for (int status = 0;;) {
    long pid = SYS(wait4, -1, &status, WNOHANG | __WALL);
    if (pid <= 0) return pid != -ECHILD;
    if (pid != program) continue;
    long error = receive_result(socket, MSG_DONTWAIT);
    if (error != -EPIPE) send_note(CANNOT_START, "", -error);
    SYS(write, stand_in, &status, sizeof status);
  }
}

static _Noreturn void be_listener(int stand_in, char **arguments, char **environment) {
  int sockets[2] = {0};
  uint64_t child_signal = BIT_OF(SIGCHLD);
  long endings = SYS(signalfd4, -1, &child_signal, sizeof child_signal, O_CLOEXEC);
  if (endings < 0 || SYS(socketpair, AF_UNIX, SOCK_SEQPACKET | O_CLOEXEC, 0, sockets) < 0) quit(EXIT_OBSERVER_FAILED);
  SYS(prctl, PR_SET_CHILD_SUBREAPER, 1);
  long program = SYS(clone, SIGCHLD);
  if (program == 0) be_program(sockets[1], arguments, environment);
  if (program < 0) quit(EXIT_OBSERVER_FAILED);

  // It may outlive the command, so it keeps no hold on the command's group, folder or output.
  SYS(setsid, 0);
  SYS(chdir, "/");
  SYS(close, sockets[1]);
  long listener = receive_result(sockets[0], 0);
  for (int stream = 0; stream < 3; stream++) SYS(close, stream);
  if (listener < 0) send_note(REFUSED, "", -listener);

  // A short time slice lets it run as soon as a call waits, also while every core is busy (from Linux 6.12).
  struct {
    uint32_t size, policy;
    uint64_t flags;
    uint32_t nice, priority;
    uint64_t slice_in_nanoseconds, unused[2];
  } scheduling = {.size = sizeof scheduling, .slice_in_nanoseconds = 100000};
  SYS(sched_setattr, 0, &scheduling);

  struct pollfd events[] = {{(int)listener, POLLIN, 0}, {(int)endings, POLLIN, 0}, {CHANNEL, POLLIN, 0}};
  for (char ignored[128];;) {
    if (SYS(ppoll, events, COUNT(events)) < 0) continue;
    if (events[0].revents & POLLIN) answer_call(listener);
    else if (events[0].revents) events[0].fd = -1;
    if (events[1].revents && SYS(read, endings, ignored, sizeof ignored) && !collect_children(program, sockets[0], stand_in)) break;
    if (!events[2].revents) continue;
    if (SYS(read, CHANNEL, ignored, 1) <= 0) events[2].fd = -1;
    empty_ring();
    send_note(CAUGHT_UP, "", 0);
    flush_records();
  }
  empty_ring();
  send_note(END, "", 0);
  flush_records();
  // ntask may be about to send a byte. If that failed, it would drop the records that it has not read yet.
  for (char ignored; SYS(read, CHANNEL, &ignored, 1) > 0;) {}
  quit(0);
}

static int end_like(int status) {
  int signal = status & 0x7f;
  if (!signal) return status >> 8 & 0xff;
  uint64_t no_core[2] = {0}, default_action[4] = {0}, bit = BIT_OF(signal);
  SYS(prlimit64, 0, RLIMIT_CORE, no_core);
  SYS(rt_sigaction, signal, default_action, NULL, sizeof bit);
  SYS(kill, SYS(getpid, 0), signal);
  SYS(rt_sigprocmask, SIG_UNBLOCK, &bit, NULL, sizeof bit);
  return 128 + signal;
}

int main(int count, char **arguments, char **environment) {
  int ending[2] = {0}, status = 0;
  if (count < 2 || SYS(fcntl, CHANNEL, F_SETFD, FD_CLOEXEC) < 0 || SYS(fcntl, CHANNEL, F_SETFL, 0) < 0) {
    static const char USAGE[] = "This program is a part of ntask, which starts it. Try: ntask doctor\n";
    SYS(write, 2, USAGE, sizeof USAGE - 1);
    return EXIT_OBSERVER_FAILED;
  }
  // A signal to the whole group is for the program, which needs the listener while it cleans up.
  uint64_t all = ~UINT64_C(0);
  SYS(rt_sigprocmask, SIG_SETMASK, &all, NULL, sizeof all);
  if (SYS(pipe2, ending, O_CLOEXEC) < 0) return EXIT_OBSERVER_FAILED;
  if (SYS(clone, SIGCHLD) == 0) be_listener(ending[1], arguments + 1, environment);
  SYS(close, ending[1]);
  SYS(close, CHANNEL);
  quit(SYS(read, ending[0], &status, sizeof status) == sizeof status ? end_like(status) : EXIT_OBSERVER_FAILED);
}
