// The folders of a workspace's packages, for code that must go on if they cannot be read.
import { Manifests } from "../packages/manifests.ts";

export function packageFolders(root: string): string[] {
  try {
    return new Manifests(root).folders() ?? [];
  } catch {
    return [];
  }
}
