// Reads the paths of a waiting call out of its process, and reports what is at them.
#pragma once
#include "records.h"

enum { LONGEST_PATH = 4096 };

// A folder's path, a slash and a path from there.
typedef char full_path[2 * LONGEST_PATH];

enum reading {
  FOUND,
  NO_PATH,     // The call names no file, so it fails or works on a descriptor.
  UNREADABLE,  // The process, or its folder, is closed to the observer.
};

long read_memory(unsigned pid, uint64_t address, void *to, size_t length);
enum reading read_text(unsigned pid, uint64_t address, char to[LONGEST_PATH]);
// Makes a path absolute. `folder` is a descriptor of the process, or AT_FDCWD. An empty path means `folder` itself.
enum reading locate(unsigned pid, int folder, const char *path, full_path to);

void report_path(enum event event, const char *path, bool follows_link);
void report_symlink(const char *path, const char *target);
bool report_listing(const char *path);
// Also reports the interpreters that the kernel itself loads for a script.
bool report_program(unsigned pid, const char *path);
