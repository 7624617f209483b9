// The errors that are a user's to mend, and small readers for thrown values.

/** A usage, definition or discovery error. It prints as one message, with no stack, and exits 2. */
export class UserError extends Error {
  override readonly name = "NtaskError";
  /** Where the mistake is, as `file:line`. */
  place: string | undefined;

  constructor(message: string, place?: string) {
    super(message);
    this.place = place;
  }
}

/** Checks the error's name and not its class, because a package of shared tasks may bring its own copy of ntask. */
export function isUserError(error: unknown): error is UserError {
  return error instanceof Error && error.name === "NtaskError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}
