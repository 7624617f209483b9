// Finds the home of a memoized call: that of the run which makes it, or for a script that of its project.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf, UserError } from "../base/errors.ts";
import { importModule } from "../base/import.ts";
import { secretsIn } from "../base/secrets.ts";
import { Workspace } from "../cache/workspace.ts";
import type { Config } from "../define/config.ts";
import { registry } from "../define/definition.ts";
import type { MemoOptions } from "../define/memo-options.ts";
import type { MemoSite } from "../define/project.ts";
import { findTasksFile } from "../loader/discover.ts";
import { loadProject } from "../loader/load.ts";
import { decodeSource } from "../loader/sources.ts";
import { remoteAccess } from "../remote/access.ts";
import type { RunInfo, TaskScope } from "../runner/body/context.ts";
import type { CallSite } from "./call-site.ts";
import { Home } from "./home.ts";
import { Keyer } from "./keyer.ts";
import { type Subject, subjectOf } from "./subject.ts";

const ofRuns = new WeakMap<RunInfo, Home>();
const ofScripts = new Map<string, Promise<Home>>();
const warned = new Set<string>();

function warnInScript(message: string, topic = message): void {
  if (!warned.has(topic)) process.emitWarning(message, "NtaskWarning");
  warned.add(topic);
}

export async function openKeyer(
  fn: (...args: unknown[]) => unknown,
  options: MemoOptions,
  source: CallSite | (() => MemoSite),
  scope: TaskScope | undefined,
): Promise<Keyer> {
  const initialEnv = scope?.session.project.initialEnv ?? { ...process.env };
  const subject = await subjectOf(fn, options, source);
  if (subject.doubt !== undefined) {
    const consequence =
      options.storage === "memory"
        ? ""
        : " Until then its results are kept only in memory, and a change while the process runs goes unnoticed.";
    const message = `${subject.place}: ${subject.name} is memoized, but ${subject.doubt}.${consequence}`;
    if (scope) scope.session.warn(message);
    else warnInScript(message);
  }
  return new Keyer(subject, fn, options, initialEnv);
}

export function homeOf(subject: Subject, scope: TaskScope | undefined, inMemory: boolean): Home | Promise<Home> {
  if (scope) return ofRuns.get(scope.session) ?? runHome(scope.session);
  const readOnly = inMemory || subject.project?.readOnly === true;
  // While the tasks load, their settings are not known yet.
  const isConfigured = !subject.project && !readOnly;
  const id = `${inMemory} ${readOnly} ${isConfigured} ${subject.root}`;
  let home = ofScripts.get(id);
  if (!home) {
    const workspace = new Workspace(subject.root, readOnly);
    if (readOnly && !inMemory) subject.project?.whenWritable?.(() => workspace.allowWrites());
    ofScripts.set(id, (home = scriptHome(workspace, isConfigured && !registry.loading)));
  }
  return home;
}

function runHome(session: RunInfo): Home {
  const { workspace, project, options } = session;
  const home = new Home({
    workspace,
    config: project.config,
    usesStore: options.useCache,
    tags: options.tags,
    secrets: [...options.secrets, ...session.order.flatMap((task) => secretsIn(session.argsOf(task)))],
    openRemote: () => options.openRemote && session.beginWriting().then(() => session.remoteFor()),
    warn: (message, topic) => session.warn(message, undefined, topic),
  });
  ofRuns.set(session, home);
  return home;
}

async function scriptHome(workspace: Workspace, isConfigured: boolean): Promise<Home> {
  const config = isConfigured ? await settingsOf(workspace) : {};
  const { secrets, open } = await remoteAccess(config, workspace.root);
  const { signal } = new AbortController();
  return new Home({
    workspace,
    config,
    usesStore: true,
    secrets,
    openRemote: (store) => open?.({ store, signal, warn: warnInScript }),
    warn: warnInScript,
  });
}

/** The tasks file is evaluated only if it has a default export. */
async function settingsOf(workspace: Workspace): Promise<Config> {
  const location = findTasksFile(workspace.root);
  if (!location) return {};
  try {
    const text = decodeSource(readFileSync(join(location.root, location.tasksFile)), location.tasksFile);
    if (!/\bexport\s+default\b|\bdefault\s*[,}]/.test(text)) return {};
    const inspect = (modules: readonly string[]): void => {
      if (modules.includes(process.argv[1] ?? "")) throw new UserError("it imports this script, which would run twice");
    };
    return (await loadProject(location, workspace, { api: await importModule("./index.js"), inspect })).config;
  } catch (error) {
    warnInScript(`memo() does without the settings in ${location.tasksFile}: ${messageOf(error)}`);
    return {};
  }
}
