// One picture of the TUI, as plain data: only the rows and log lines that fit are ever worked out.
import { now } from "../../base/clock.ts";
import type { Style } from "../terminal.ts";
import { briefCause, describeSummary, formatDuration, onWorker } from "../words.ts";
import type { Board, Row } from "./board.ts";

export interface RowView {
  readonly name: string;
  readonly branch: string;
  readonly icon: string;
  readonly state: string;
  readonly note: string;
  readonly style: Style;
  readonly selected: boolean;
}

export interface Frame {
  readonly columns: number;
  readonly title: string;
  readonly progress: string;
  readonly progressStyle: Style;
  readonly nameWidth: number;
  readonly rows: readonly RowView[];
  readonly paneTitle: string;
  readonly pane: readonly string[];
  readonly status: string;
  readonly keys: string;
}

export interface Viewpoint {
  readonly columns: number;
  readonly height: number;
  readonly title: string;
  readonly isWatch: boolean;
  readonly selected: number;
  readonly paneTitle: string;
  readonly pane: readonly string[];
  /** The first line shown. `undefined` follows the end. */
  readonly scroll: number | undefined;
}

const SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const BAR = 12;
/** The header, the pane's title, the status line and the keys. */
const FIXED_LINES = 4;

/** Every state has its own sign and word, so that colour is never needed to tell them apart. */
function lookOf({ state, since, report }: Row): Pick<RowView, "icon" | "state" | "style"> {
  const took = formatDuration(report?.duration ?? 0);
  const elapsed = now() - since;
  switch (state) {
    case "waiting":
      return { icon: "·", state, style: "dim" };
    case "running":
      return {
        icon: SPINNER.charAt((elapsed / 100) % SPINNER.length),
        state: `running ${formatDuration(Math.max(100, elapsed))}`,
        style: "yellow",
      };
    case "ready":
      return { icon: "▶", state, style: "green" };
    case "ran":
      return { icon: "✓", state: `done ${took}`, style: "green" };
    case "gathered":
      return { icon: "✓", state: "done", style: "green" };
    case "cached":
      return { icon: "○", state: `cached ${report?.source}`, style: "cyan" };
    case "failed":
      return { icon: "✗", state: `failed ${took}`, style: "red" };
    case "skipped":
      return { icon: "-", state, style: "dim" };
    case "idle":
      return { icon: "○", state: "not needed", style: "dim" };
  }
}

function progressOf(board: Board): string {
  if (board.loadError !== undefined) return "the tasks do not load";
  if (board.result) return describeSummary(board.result);
  const done = board.rows.filter(({ state }) => state !== "waiting" && state !== "running").length;
  const filled = Math.floor((BAR * done) / Math.max(1, board.rows.length));
  const failed = board.rows.filter(({ state }) => state === "failed").length;
  const left = board.estimate();
  return [
    `${"█".repeat(filled)}${"░".repeat(BAR - filled)} ${done}/${board.rows.length}`,
    failed > 0 ? `${failed} failed` : "",
    formatDuration(now() - board.began),
    left ? `about ${formatDuration(Math.max(100, left))} left` : "",
  ]
    .filter(Boolean)
    .join("  ");
}

export function heightsOf(board: Board, height: number): { tree: number; pane: number } {
  const room = Math.max(2, height - FIXED_LINES);
  const tree = Math.min(board.rows.length, Math.ceil(room / 2));
  return { tree, pane: room - tree };
}

export function frameOf(
  board: Board,
  { columns, height, title, isWatch, selected, paneTitle, pane, scroll }: Viewpoint,
): Frame {
  const heights = heightsOf(board, height);
  const first = Math.max(0, Math.min(selected - (heights.tree >> 1), board.rows.length - heights.tree));
  const rows = board.rows.slice(first, first + heights.tree).map((row, i): RowView => {
    const note =
      row.state === "skipped"
        ? (row.report?.error ?? "")
        : briefCause(row.task.name, row.causes).replace(`${row.task.name} ←`, "←");
    return {
      name: row.task.name,
      branch: row.branch,
      note: row.worker === undefined ? note : `${onWorker(row.worker).trim()}: ${note}`,
      selected: first + i === selected,
      ...lookOf(row),
    };
  });
  const top = Math.max(0, Math.min(scroll ?? Infinity, pane.length - heights.pane));
  const shown = pane.slice(top, top + heights.pane);
  const places = [
    pane.length > shown.length ? `lines ${top + 1}-${top + shown.length} of ${pane.length}` : "",
    board.rows.length > rows.length ? `task ${selected + 1} of ${board.rows.length}` : "",
  ];
  const widest = board.rows.reduce((width, { branch, task }) => Math.max(width, branch.length + task.name.length), 0);
  const isFailing = board.loadError !== undefined || board.rows.some(({ state }) => state === "failed");
  return {
    columns,
    title,
    progress: progressOf(board),
    progressStyle: isFailing ? "red" : board.result ? "green" : "cyan",
    nameWidth: Math.min(widest, Math.floor(columns * 0.45)),
    rows,
    paneTitle: [paneTitle, ...places].filter(Boolean).join(" · "),
    pane: [...shown, ...Array.from({ length: heights.pane - shown.length }, () => "")],
    status: [isWatch && (board.result ?? board.loadError) ? "watching" : "", board.status.replaceAll(/\s+/g, " ")]
      .filter(Boolean)
      .join(" · "),
    keys: `↑↓ task  PgUp PgDn scroll  w why${isWatch ? "  r rerun" : ""}  q quit`,
  };
}
