// --distribute: checks that a run can use workers, and connects it to them.
import { UserError } from "../../base/errors.ts";
import type { Decisions } from "../../cache/explain/decisions.ts";
import type { Project } from "../../define/project.ts";
import { Dispatcher } from "../../queue/dispatcher.ts";
import { type Mismatch, queueName } from "../../queue/protocol.ts";
import { loadEngine, parseAddress } from "../../queue/redis.ts";
import { type RemoteSetting, remoteSettings } from "../../remote/settings.ts";
import type { RunOptions } from "../../runner/options.ts";
import type { Session } from "../../runner/session.ts";
import type { Delegate } from "../../runner/task/delegate.ts";
import type { Options } from "../options.ts";
import { compare } from "../tasks/against.ts";

const MOST_DIFFERENCES = 3;

/** The remote through which a run and its workers pass results. `who` names the option or command, for the error. */
export function sharedRemote({ config }: Project, who: string): RemoteSetting {
  const [remote] = remoteSettings(config);
  if (remote?.reads) return remote;
  const remedy = remote ? "Change its mode from write to read-write" : "Set remote in defineConfig(), or NTASK_REMOTE";
  throw new UserError(`${who} needs a remote cache to read from, since results travel through it. ${remedy}.`);
}

function explain(
  project: Project,
  decisions: Decisions,
  { name, key, trace, files }: Mismatch,
  ownKey: string,
): string {
  const own = decisions.trace(ownKey);
  const here = own ? [{ name, key: ownKey, trace: own, files: decisions.listing(own.fingerprint.inputs) }] : [];
  const there = [{ name, key, trace, files: files && new Map(files) }];
  const texts = own ? compare(project.root, name, here, there, "").differences.map(({ text }) => text) : [];
  const more = texts.length > MOST_DIFFERENCES ? [`${texts.length - MOST_DIFFERENCES} more`] : [];
  return [...texts.slice(0, MOST_DIFFERENCES), ...more].join(", ") || `its key for "${name}" is another`;
}

export interface Distribution {
  readonly options: RunOptions;
  readonly openDelegate: (session: Session) => Delegate;
}

export function distributed(project: Project, options: Options, plain: RunOptions): Distribution {
  const address = parseAddress(options.value("distribute") ?? "", "--distribute");
  const other = options.on("offline") ? "--offline" : options.on("cache") ? undefined : "--no-cache";
  if (other) throw new UserError(`--distribute needs the remote cache, which ${other} turns off. Remove one of them.`);
  const queue = queueName(sharedRemote(project, "--distribute").namespace);
  const engine = loadEngine(project.root);
  return {
    options: { ...plain, access: "none", secrets: [...plain.secrets, ...address.secrets] },
    openDelegate: (session) =>
      new Dispatcher(session, {
        engine,
        address,
        queue,
        explain: (mismatch, ownKey) => explain(project, session.decisions, mismatch, ownKey),
      }),
  };
}
