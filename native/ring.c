#include "ring.h"

#include <linux/fcntl.h>
#include <linux/memfd.h>
#include <linux/mman.h>

// From Linux 5.9. It is newer than the headers of some systems that build the observer.
enum { NOTIF_ADD_DESCRIPTOR = 0x40182103 };

static struct ring *ring;
static long memory;

long share_ring(long listener, uint64_t id) {
  if (!ring) {
    if (!memory) memory = SYS(memfd_create, "ntask-ring", MFD_CLOEXEC);
    if (memory < 0 || SYS(ftruncate, memory, sizeof *ring) < 0) return -ENOMEM;
    long address = SYS(mmap, NULL, sizeof *ring, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
    if (address < 0) return address;
    ring = (struct ring *)address;
  }
  struct {
    uint64_t id;
    uint32_t flags, from, to, open_flags;
  } request = {id, 0, (uint32_t)memory, 0, O_CLOEXEC};
  return SYS(ioctl, listener, NOTIF_ADD_DESCRIPTOR, &request);
}

void empty_ring(void) {
  if (!ring) return;
  uint64_t head = __atomic_load_n(&ring->head, __ATOMIC_ACQUIRE), tail = ring->tail;
  for (uint64_t at = tail, end = head - tail > SLOTS ? tail + SLOTS : head; at != end; at++) {
    struct slot *slot = &ring->slots[at % SLOTS];
    // The call of a slot that is still unwritten has not been made yet, so that slot can wait.
    if (__atomic_load_n(&slot->state, __ATOMIC_ACQUIRE) == WRITTEN) {
      struct record record = slot->record;
      if (record.length > sizeof slot->path) send_note(UNSEEN, "a process damaged its records", 0);
      else if (!was_sent(&record, slot->path)) send_record(record, slot->path);
      slot->state = SENT;
    }
    if (at != tail || __atomic_load_n(&slot->state, __ATOMIC_RELAXED) != SENT) continue;
    slot->state = UNWRITTEN;
    __atomic_store_n(&ring->tail, ++tail, __ATOMIC_RELEASE);
  }
}
