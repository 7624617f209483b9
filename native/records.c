// Sends records to ntask in batches. When ntask reads slowly the command waits, so no record is ever dropped.
#include "records.h"

enum { MSG_NOSIGNAL = 0x4000 };

static char batch[32 << 10];
static size_t batched;
// Each record has one place here. A newer one takes the place of an older, which at worst is sent a second time.
static uint64_t recent[1 << 15];

static void send_all(const char *bytes, size_t length) {
  while (length > 0) {
    long sent = SYS(sendto, CHANNEL, bytes, length, MSG_NOSIGNAL);
    if (sent == -EINTR) continue;
    // Once ntask has hung up, nobody wants the records of a process that lives on.
    if (sent < 0) return;
    bytes += sent;
    length -= (size_t)sent;
  }
}

void flush_records(void) {
  send_all(batch, batched);
  batched = 0;
}

static void add(const void *bytes, size_t length) {
  if (length > sizeof batch - batched) flush_records();
  if (length > sizeof batch) send_all(bytes, length);
  else batched = (size_t)(put_bytes(batch + batched, bytes, length) - batch);
}

void send_record(struct record record, const char *text) {
  add(&record, sizeof record);
  add(text, record.length);
}

void send_note(enum event event, const char *text, long number) {
  send_record((struct record){.event = event, .length = (uint32_t)length_of(text), .size = (double)number}, text);
}

// FNV-1a.
static uint64_t mix(uint64_t hash, const void *bytes, size_t length) {
  for (size_t i = 0; i < length; i++) hash = (hash ^ ((const uint8_t *)bytes)[i]) * 0x100000001b3;
  return hash;
}

bool was_sent(const struct record *record, const char *text) {
  uint64_t hash = mix(mix(0xcbf29ce484222325, record, sizeof *record), text, record->length);
  uint64_t *place = &recent[(hash >> 32) % COUNT(recent)];
  bool is_known = *place == hash;
  *place = hash;
  return is_known;
}
