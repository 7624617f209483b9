// A monotonic clock. The global `performance` would do, but its first use takes 3 ms of every start.

/** Milliseconds since the process started. */
export const now = (): number => process.uptime() * 1000;
