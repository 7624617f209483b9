// The parts of a key. Hashing, comparing, explaining and recording a fingerprint all go by this one table.
import { flagName } from "../../define/project.ts";

interface PartRules {
  /** How `--why` counts its items: "2 variables". The plural is needed only if it is irregular. */
  readonly noun: readonly [one: string, many?: string];
  /** How a message names one item: "env NODE_ENV". */
  readonly label: (name: string) => string;
  /** Whether an item of one name is the same thing in every task, so that its change is reported once. */
  readonly isProjectWide: boolean;
  /** Whether its names or values are the user's own text, in which the history must mask secrets. */
  readonly mayHoldSecrets: boolean;
}

const READS_LABELS: Readonly<Record<string, string>> = {
  observer: "observation",
  environment: "sealing of the environment",
  mode: "meaning of its inputs",
  set: "list of what it used",
};

/** A row here adds a field to `Fingerprint`, and the compiler then names each place that must fill it. */
const PARTS = {
  argument: {
    noun: ["argument"],
    label: (name) => `argument ${flagName(name)}`,
    isProjectWide: false,
    mayHoldSecrets: true,
  },
  option: { noun: ["cache option"], label: (name) => `option ${name}`, isProjectWide: false, mayHoldSecrets: true },
  env: { noun: ["variable"], label: (name) => `env ${name}`, isProjectWide: true, mayHoldSecrets: false },
  probe: { noun: ["probe"], label: (name) => `probe \`${name}\``, isProjectWide: true, mayHoldSecrets: true },
  code: { noun: ["declaration"], label: (name) => `code ${name}`, isProjectWide: true, mayHoldSecrets: false },
  value: { noun: ["captured value"], label: (name) => name, isProjectWide: false, mayHoldSecrets: false },
  runtime: { noun: ["runtime fact"], label: (name) => name, isProjectWide: true, mayHoldSecrets: false },
  upstream: {
    noun: ["dependency", "dependencies"],
    label: (name) => `dependency ${name}`,
    isProjectWide: false,
    mayHoldSecrets: false,
  },
  // How the inputs are found. `observer` and `environment` are known in advance. `mode` and `set` are the read set's.
  reads: {
    noun: ["fact about its reads", "facts about its reads"],
    label: (name) => READS_LABELS[name] ?? name,
    isProjectWide: false,
    mayHoldSecrets: false,
  },
} satisfies Record<string, PartRules>;

export type PartName = keyof typeof PARTS;

/** In the order in which they are hashed. */
export const PART_NAMES = Object.keys(PARTS) as readonly PartName[];

/** The input files are explained like a part, but a fingerprint holds only the digest of their long list. */
export const PART_RULES: Readonly<Record<PartName | "input", PartRules>> = {
  input: { noun: ["input file"], label: (name) => name, isProjectWide: true, mayHoldSecrets: false },
  ...PARTS,
};
