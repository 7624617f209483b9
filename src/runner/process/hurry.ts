// A second Ctrl-C.

/** Aborts when the user will wait no longer. Every grace period then ends, and the cleanup that is left is skipped. */
export const hurried: AbortController = new AbortController();
