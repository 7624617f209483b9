// Memory that the listener shares with processes that record their own calls. shortcut.c says why they do.
#pragma once
#include "records.h"

// An observed process that opens this path gets the ring.
#define RING_PATH "/proc/ntask-ring-v1"

enum { SLOTS = 1024 };
enum slot_state { UNWRITTEN, WRITTEN, SENT };

struct slot {
  struct record record;
  uint32_t state;
  char path[468];
};

// The slots from `tail` up to `head` are taken. Processes move the head, and the listener moves the tail.
struct ring {
  uint64_t head, tail;
  struct slot slots[SLOTS];
};

// Sends what processes have put into the ring. It comes before each other record, so that a process's stay in order.
void empty_ring(void);
// Puts the ring's descriptor into the process whose call has this id. Gives its number there, or a negated error number.
long share_ring(long listener, uint64_t id);
