// ntask's end of the socket to one observer, which follows one command and all that it starts.
import type { Duplex } from "node:stream";
import { type ObserverRecord, RecordReader } from "./records.ts";

export class Channel {
  /** Set if the program could not be started: the error's number. */
  startError: number | undefined;
  /** Whether the observer has ended before the last process did. Records are then missing. */
  isLost = false;
  readonly #socket: Duplex;
  readonly #waiting: (() => void)[] = [];
  #isOpen = true;

  constructor(socket: Duplex, onRecord: (record: ObserverRecord) => void) {
    this.#socket = socket;
    const reader = new RecordReader((record) => {
      if (record.event === "E") this.close();
      else if (record.event === "C") this.#waiting.shift()?.();
      else if (record.event === "N") this.startError = record.number;
      else onRecord(record);
    });
    const lose = (): void => {
      this.isLost ||= this.#isOpen;
      this.close();
    };
    socket
      .on("data", (chunk: Buffer) => reader.push(chunk))
      .on("error", lose)
      .on("close", lose);
  }

  /** Resolves once every call that was made so far has been reported. It does not wait for a daemon to end. */
  catchUp(): Promise<void> {
    if (!this.#isOpen) return Promise.resolve();
    this.#socket.write("?");
    return new Promise((resolve) => void this.#waiting.push(resolve));
  }

  /** The observer stays for as long as a daemon needs it, but reports no more. */
  close(): void {
    this.#isOpen = false;
    this.#socket.destroy();
    for (const resolve of this.#waiting.splice(0)) resolve();
  }
}
