// Sizes and spans of time as people write them.
import type { Check } from "./checks.ts";

/** Bytes, or text such as `"500MB"` or `"2GiB"`. */
export type Size = number | `${number}${"" | " "}${"B" | "KB" | "MB" | "GB" | "TB" | "KiB" | "MiB" | "GiB" | "TiB"}`;
/** Milliseconds, or text such as `"12h"` or `"30d"`. */
export type Span = number | `${number}${"ms" | "s" | "m" | "h" | "d" | "w"}`;

export const DAY = 24 * 3600 * 1000;

const SIZE_UNITS = {
  "": 1,
  b: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  tb: 1e12,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
  tib: 2 ** 40,
};
const SPAN_UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: DAY, w: 7 * DAY };

function parse(value: unknown, units: Readonly<Record<string, number>>): number | undefined {
  if (typeof value === "number") return value >= 0 ? value : undefined;
  const [, amount, unit = ""] =
    (typeof value === "string" && /^\s*(\d+(?:\.\d+)?)\s*([a-z]*)\s*$/.exec(value.toLowerCase())) || [];
  return amount === undefined || !Object.hasOwn(units, unit) ? undefined : Number(amount) * (units[unit] ?? 0);
}

export const parseSize = (value: unknown): number | undefined => parse(value, SIZE_UNITS);
export const parseSpan = (value: unknown): number | undefined => parse(value, SPAN_UNITS);

export const aSize: Check = {
  expected: 'a size such as "500MB" or "2GB"',
  test: (value) => parseSize(value) !== undefined,
};
export const aSpan: Check = {
  expected: 'a time such as "12h", "30d" or "2s"',
  test: (value) => parseSpan(value) !== undefined,
};

export function formatSize(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toFixed(1))} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}
