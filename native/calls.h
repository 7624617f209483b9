// The system calls that name a file or another process's socket.
#pragma once
#include <linux/seccomp.h>

#include "system.h"

// Makes those calls wait for an answer, in this process and all that it starts. Gives the descriptor to answer on.
long install_filter(void);

// Sends the records of one call, which is waiting. Gives false if the call could not be read.
bool describe_call(const struct seccomp_notif *call);

// Whether the call is the one with which a process asks for the ring.
bool asks_for_ring(const struct seccomp_notif *call);
