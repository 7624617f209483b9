// Reads a project's remote settings. The code of the remote cache is loaded only when it is opened.
import type { OpenRemote } from "../cache/shared.ts";
import type { Config } from "../define/config.ts";

export interface RemoteAccess {
  /** The credentials in its settings. */
  readonly secrets: readonly string[];
  /** Absent if there is no remote. */
  readonly open?: OpenRemote;
}

export async function remoteAccess(config: Config, root: string): Promise<RemoteAccess> {
  if (!config.remote && !process.env.NTASK_REMOTE) return { secrets: [] };
  const settings = (await import("./settings.ts")).remoteSettings(config);
  const open: OpenRemote = async (context) => {
    const [{ RemoteCache }, { boundsOf }] = await Promise.all([import("./cache.ts"), import("../cache/store/trim.ts")]);
    return new RemoteCache(settings, { ...context, root, maxSize: boundsOf(config).maxSize });
  };
  return { secrets: settings.flatMap((setting) => setting.secrets), open: settings.length > 0 ? open : undefined };
}
