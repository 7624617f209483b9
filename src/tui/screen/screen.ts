// The TUI: when it appears, what the keys do, and what it leaves in the scrollback.
import { now } from "../../base/clock.ts";
import { messageOf } from "../../base/errors.ts";
import { importModule } from "../../base/import.ts";
import type { RunEvent } from "../../runner/events.ts";
import { type Actions, takeKeyboard } from "../keyboard.ts";
import { type LineOptions, LineReporter } from "../lines.ts";
import { write } from "../terminal.ts";
import { describeCause } from "../words.ts";
import { Board, type Row } from "./board.ts";
import { Display } from "./display.ts";
import { type Frame, frameOf, heightsOf } from "./frame.ts";
import { logLines } from "./log-lines.ts";
import type * as ViewModule from "./view.tsx";

export interface ScreenOptions extends Actions {
  readonly lines: LineOptions;
  readonly targets: readonly string[];
  /** What `--why` says of a task that has ended. */
  readonly why: (task: string) => string[];
}

/** A run that is over sooner is printed as lines, and Ink is never loaded. */
const APPEAR_AFTER = 250;
const FRAME_EVERY = 100;
/** In a larger run, only the tasks that failed or were asked for get a line in the scrollback. */
const MOST_LINES = 40;

export class Screen {
  readonly #options: ScreenOptions;
  readonly #board = new Board();
  readonly #display = new Display();
  #draw: ((frame: Frame) => void) | undefined;
  #releaseKeys: (() => void) | undefined;
  #appearing: NodeJS.Timeout | undefined;
  #nextFrame: NodeJS.Timeout | undefined;
  #wasShown = false;
  #isClosed = false;
  /** The task that has the terminal. */
  #interactive: string | undefined;
  /** The task that the user has selected. Until there is one, the selection follows the running or failed task. */
  #chosen: string | undefined;
  #followed: string | undefined;
  #showsWhy = false;
  /** While the user scrolls, the pane keeps the lines that it had. */
  #scrolled: { lines: string[]; top: number } | undefined;
  #lastPane = { id: "", lines: [] as string[] };

  constructor(options: ScreenOptions) {
    this.#options = options;
  }

  readonly listen = (event: RunEvent): void => {
    if (event.type === "task-output" && event.task === this.#interactive) return write(event.stream, event.chunk);
    this.#board.apply(event);
    if (event.type === "run-start") this.#scrolled = undefined;
    if (event.type === "task-start" && event.interactive) {
      this.#interactive = event.task;
      return this.#hide();
    }
    if (event.type === "task-end" && event.report.name === this.#interactive) this.#interactive = undefined;
    if (this.#display.isUp) this.#requestFrame();
    else if (this.#interactive === undefined)
      this.#appearing ??= setTimeout(() => void this.#appear(), this.#options.rerun ? 0 : APPEAR_AFTER).unref();
  };

  /** Restores the terminal, and prints the result into its scrollback. */
  close(): void {
    this.#isClosed = true;
    this.#hide();
    const { result, byName, messages } = this.#board;
    const lines = new LineReporter(this.#options.lines);
    const reports = result?.tasks ?? [];
    for (const report of reports) {
      const row = byName.get(report.name);
      const isWanted =
        !this.#wasShown ||
        report.status === "failed" ||
        (this.#options.targets.includes(report.name) && !row?.task.options.service);
      if (!isWanted && reports.length > MOST_LINES) continue;
      if (report.status === "ran" || report.status === "failed") {
        if (isWanted && !row?.task.options.interactive)
          lines.listen({ type: "task-start", task: report.name, causes: report.causes, worker: report.worker });
      }
      if (isWanted)
        row?.log.drain((chunk) =>
          lines.listen({ type: "task-output", task: report.name, stream: "stdout", chunk, replayed: true }),
        );
      lines.listen({ type: "task-end", report });
    }
    for (const message of messages) lines.listen(message);
    if (result) lines.listen({ type: "run-end", result });
  }

  async #appear(): Promise<void> {
    const timer = this.#appearing;
    const { mount } = await importModule<typeof ViewModule>("./view.js").catch((error: unknown) => {
      write("stderr", `warning: The TUI did not load, so the result shows when the run ends: ${messageOf(error)}\n`);
      return { mount: undefined };
    });
    if (!mount || this.#isClosed || timer !== this.#appearing) return;
    this.#draw ??= mount(this.#options.lines.color, this.#display.show);
    this.#releaseKeys = takeKeyboard(this.#options, {
      show: () => this.#enter(),
      hide: () => this.#leave(),
      onKey: (name) => this.#onKey(name),
    });
  }

  #enter(): void {
    this.#wasShown = true;
    // A resize is signalled only to the job in the foreground, so one may have been missed. This makes Node look.
    process.emit("SIGWINCH", "SIGWINCH");
    process.stdout.on("resize", this.#redraw);
    this.#redraw();
  }

  #leave(): void {
    clearTimeout(this.#nextFrame);
    this.#nextFrame = undefined;
    process.stdout.off("resize", this.#redraw);
    this.#display.leave();
  }

  readonly #redraw = (): void => {
    this.#display.enter();
    this.#scrolled = undefined;
    this.#render();
  };

  #hide(): void {
    clearTimeout(this.#appearing);
    this.#releaseKeys?.();
    this.#appearing = this.#releaseKeys = undefined;
  }

  #requestFrame(delay = FRAME_EVERY): void {
    this.#nextFrame ??= setTimeout(() => this.#render(), delay).unref();
  }

  #selected(): Row | undefined {
    const { rows, byName } = this.#board;
    const followed = byName.get(this.#followed ?? "");
    const isActive = (row: Row | undefined): boolean => row?.state === "running";
    const row =
      rows.find(({ state }) => state === "failed") ??
      (isActive(followed) ? followed : rows.find(isActive)) ??
      followed ??
      rows[0];
    this.#followed = row?.task.name;
    return byName.get(this.#chosen ?? "") ?? row;
  }

  #paneLines(row: Row | undefined, width: number): string[] {
    const { loadError, began } = this.#board;
    const id = JSON.stringify([row?.task.name, row?.state, row?.log.size, began, width, this.#showsWhy, loadError]);
    if (id === this.#lastPane.id) return this.#lastPane.lines;
    let text = loadError ?? "";
    if (loadError === undefined && row && this.#showsWhy) {
      const causes = row.causes.map((cause) => `  ${describeCause(row.task.name, cause)}`);
      const hasEnded = row.report !== undefined && row.state !== "skipped";
      text = (
        hasEnded
          ? this.#options.why(row.task.name)
          : row.state === "running"
            ? ["running", ...causes]
            : ["its key has not been taken"]
      ).join("\n");
    } else if (loadError === undefined && row) {
      const log = row.log.tail().toString();
      text = row.state === "failed" ? `${log}${log === "" || log.endsWith("\n") ? "" : "\n"}${row.report?.error}` : log;
    }
    this.#lastPane = { id, lines: logLines(text, width, this.#options.lines.color) };
    return this.#lastPane.lines;
  }

  #render(): void {
    clearTimeout(this.#nextFrame);
    this.#nextFrame = undefined;
    const began = now();
    const board = this.#board;
    const [columns, height] = [Math.max(20, process.stdout.columns || 80), process.stdout.rows || 24];
    const row = this.#selected();
    const isWatch = this.#options.rerun !== undefined;
    this.#draw?.(
      frameOf(board, {
        columns,
        height,
        isWatch,
        title: `ntask ${isWatch ? "watch " : ""}${this.#options.targets.join(" ")}`,
        selected: row ? board.rows.indexOf(row) : 0,
        paneTitle:
          board.loadError === undefined ? `${row?.task.name ?? ""}: ${this.#showsWhy ? "why" : "log"}` : "error",
        pane: this.#scrolled?.lines ?? this.#paneLines(row, columns),
        scroll: this.#scrolled?.top ?? (this.#showsWhy ? 0 : undefined),
      }),
    );
    // An idle watch draws nothing, and drawing never takes more than a fifth of the time.
    if (board.rows.some(({ state }) => state === "running"))
      this.#requestFrame(Math.max(FRAME_EVERY, 4 * (now() - began)));
  }

  #onKey(name: string): void {
    const { rows } = this.#board;
    const row = this.#selected();
    const page = heightsOf(this.#board, process.stdout.rows || 24).pane;
    const moves: Record<string, number> = { up: -1, k: -1, down: 1, j: 1 };
    const scrolls: Record<string, number> = {
      pageup: -page,
      left: -page,
      pagedown: page,
      right: page,
      home: -Infinity,
      end: Infinity,
    };
    const [move, scroll] = [moves[name], scrolls[name]];
    if (scroll !== undefined) {
      const lines = this.#scrolled?.lines ?? this.#lastPane.lines;
      const bottom = Math.max(0, lines.length - page);
      const top = Math.max(0, Math.min(bottom, (this.#scrolled?.top ?? (this.#showsWhy ? 0 : bottom)) + scroll));
      this.#scrolled = top < bottom || this.#showsWhy ? { lines, top } : undefined;
      this.#chosen = row?.task.name;
    } else if (move !== undefined || name === "w" || name === "escape") {
      if (move !== undefined && row) this.#chosen = (rows[rows.indexOf(row) + move] ?? row).task.name;
      if (name === "escape") this.#chosen = undefined;
      if (name === "w") this.#showsWhy = !this.#showsWhy;
      this.#scrolled = undefined;
    } else return;
    this.#render();
  }
}
