// What a built-in command is called with.
import type { Project } from "../../define/project.ts";
import type { Options } from "../options.ts";

export interface Call {
  readonly options: Options;
  /** The words after the command's name. */
  readonly words: readonly string[];
  readonly project: () => Promise<Project>;
  /** Where ntask was started. */
  readonly startedIn: string;
}
