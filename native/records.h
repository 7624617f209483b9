// What the observer tells ntask. src/runner/observe/records.ts reads it.
#pragma once
#include "system.h"

// The socket to ntask.
enum { CHANNEL = 3 };

enum event {
  // These have a path, and say what was there just before the call.
  ASK = 'a',
  READ = 'r',
  EXECUTE = 'x',
  LIST = 'd',     // After the path come a zero and the entries: each a byte for its kind, its name and a slash.
  REPLACE = 'w',  // The old content is gone.
  EXTEND = 'p',   // The old content stays.
  CREATE = 'c',   // The call fails if something is there.
  SYMLINK = 's',  // After the path come a zero and the link's target.
  MOVE = 'm',     // The next record is the MOVE_TO of the same call.
  MOVE_TO = 't',
  REMOVE = 'e',
  // These have an address: a path, "@" and an abstract name, or ":" and a port of this machine.
  BIND = 'b',
  CONNECT = 'n',
  LISTEN = 'l',
  // These have a text, and a number in place of the size.
  UNSEEN = 'U',        // Something happened that no record describes.
  REFUSED = 'R',       // The kernel gave no filter, so the command runs unobserved. The number is the error.
  CANNOT_START = 'N',  // The number is the error.
  CAUGHT_UP = 'C',     // The answer to a byte from ntask: all earlier records have been sent.
  END = 'E',           // No process is left.
};

struct record {
  uint8_t event;
  uint8_t ends_in_link;  // The path's last name is a link that the call follows. The rest describes its target.
  uint16_t mode;         // Zero if nothing is there.
  uint32_t length;       // Of the text that follows the record.
  double size, mtime, ctime, inode;
};

void send_record(struct record record, const char *text);
void send_note(enum event event, const char *text, long number);
void flush_records(void);
// Whether this record was sent a while ago. If not, it is remembered.
bool was_sent(const struct record *record, const char *text);
