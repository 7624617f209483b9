// The way to a project's remote cache. Nothing of the cache itself is loaded before it is needed.
import type { SharedCache } from "../cache/shared.ts";
import type { Config } from "../define/config.ts";
import type { RemoteContext } from "./cache.ts";

export interface RemoteAccess {
  /** The credentials in its settings. */
  readonly secrets: readonly string[];
  /** Absent if there is no remote. */
  readonly open?: (context: Pick<RemoteContext, "store" | "signal" | "warn">) => Promise<SharedCache>;
}

export async function remoteAccess(config: Config, root: string): Promise<RemoteAccess> {
  if (!config.remote && !process.env.NTASK_REMOTE) return { secrets: [] };
  const settings = (await import("./settings.ts")).remoteSettings(config);
  const open: RemoteAccess["open"] = async (context) => {
    const [{ RemoteCache }, { boundsOf }] = await Promise.all([import("./cache.ts"), import("../cache/store/trim.ts")]);
    return new RemoteCache(settings, { ...context, root, maxSize: boundsOf(config).maxSize });
  };
  return { secrets: settings.flatMap((setting) => setting.secrets), open: settings.length > 0 ? open : undefined };
}
