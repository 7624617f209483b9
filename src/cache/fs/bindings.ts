// Node's own bindings beneath node:fs and node:crypto, for the two calls that a run with nothing to do is made of.
// They are not public API, and a wrong argument can abort the process. So they are used only on releases where they
// are known, only after giving a known answer, and always with the public function to fall back on.

/** `use` tests the binding and wraps it. It gives `undefined` if the binding does not behave as expected. */
export function withBinding<B, T>(
  name: "fs" | "crypto",
  releases: RegExp,
  use: (binding: B) => T | undefined,
): T | undefined {
  if (process.platform === "win32" || !releases.test(process.version)) return undefined;
  const { noDeprecation } = process;
  try {
    process.noDeprecation = true;
    return use((process as unknown as { binding(name: string): B }).binding(name));
  } catch {
    return undefined;
  } finally {
    Reflect.set(process, "noDeprecation", noDeprecation);
  }
}
