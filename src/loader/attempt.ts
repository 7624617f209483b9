// For a look at something that may throw, where that only means that there is no answer.

export function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
