// Tells when a task hands work to a process that it did not start, such as a build daemon. No observer sees that work.
import { posix } from "node:path";
import { nameOf } from "../../base/paths.ts";
import type { ObserverRecord } from "./records.ts";

/** Programs ask these for names, users and the like, or send them their logs. They read no file of a project. */
const SYSTEM_SERVICES =
  /^:(0|9|53|65535)$|^\/dev\/log$|^(\/var)?\/run\/(nscd|systemd|dbus|avahi-daemon|user\/\d+\/(bus|wayland))|\/\.X11-unix\/|\/var\/lib\/sss\//;
/** A server that lets the system choose its port gets one from here up. */
const FIRST_FREE_PORT = 32768;

export class Sockets {
  readonly #bound = new Set<string>();
  readonly #boundFiles = new Set<string>();
  #listens = false;

  /** Gives the reason if this record means that work is done unseen. */
  note({ event, text, look }: ObserverRecord): string | undefined {
    if (event === "l") this.#listens = true;
    if (event === "b") this.#bound.add(text);
    if (event === "b" && text.startsWith("/")) this.#boundFiles.add(posix.normalize(text));
    if (event !== "n" || this.#bound.has(text) || SYSTEM_SERVICES.test(text)) return undefined;
    if (text.startsWith("/"))
      return look && !this.#boundFiles.has(posix.normalize(text)) ? talksTo(`the socket ${nameOf(text)}`) : undefined;
    if (text.startsWith("@")) return talksTo("a socket");
    const mayBeOwn = this.#listens && this.#bound.has(":0") && Number(text.slice(1)) >= FIRST_FREE_PORT;
    return mayBeOwn || isProxy(text) ? undefined : talksTo(`port ${text.slice(1)}`);
  }
}

const talksTo = (where: string): string => `it talks to a process that it did not start, at ${where}`;

/** A proxy on this machine stands for the network, which no key covers. */
const isProxy = (port: string): boolean =>
  Object.entries(process.env).some(
    ([name, value]) => /^(https?|all)_proxy$/i.test(name) && value?.replace(/\/$/, "").endsWith(port),
  );
