// Which variables a command takes from ntask's environment, and which it is given by its own `env`.
import type { Command } from "../process/command.ts";
import { isNeverKeyed } from "./lists.ts";

export const spellingOf = (name: string): string => (process.platform === "win32" ? name.toUpperCase() : name);

export function ownTest({ env: own }: Command): (name: string) => boolean {
  if (!own) return () => false;
  // `env: { ...process.env, A: "1" }` means only A.
  const isSpread = Object.keys(process.env).every((name) => name in own);
  return (name) => name in own && !(isSpread && own[name] === process.env[name]);
}

/** Of the variables that a command spells out, those that a key may hold. */
export function keyableIn(spelt: Iterable<string>, command: Command): string[] {
  const isOwn = ownTest(command);
  return [...spelt].filter((name) => !isNeverKeyed(name) && !isOwn(name)).map(spellingOf);
}
