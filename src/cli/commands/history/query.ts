// ntask history query
import { UserError } from "../../../base/errors.ts";
import { Archive } from "../../../history/archive.ts";
import { query } from "../../../history/sql.ts";
import { columns } from "../../../tui/list.ts";
import { printJson } from "../../../tui/terminal.ts";
import { printable } from "../../../tui/words.ts";
import { answer } from "../../answer.ts";
import { EXIT } from "../../exit.ts";
import type { Call } from "../call.ts";

const FORMATS = ["table", "csv", "json"];

const textOf = (cell: unknown): string => (cell === null ? "" : typeof cell === "string" ? cell : JSON.stringify(cell));
const csvField = (text: string): string => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

export async function queryCommand(call: Call): Promise<number> {
  const format = call.options.on("json") ? "json" : (call.options.value("format") ?? "table");
  if (!FORMATS.includes(format)) throw new UserError(`--format takes one of ${FORMATS.join(", ")}, not "${format}".`);
  const table = await query(new Archive(await call.project()), call.words[0] ?? "");
  if (format === "json") {
    const rows = table.rows.map((row) => Object.fromEntries(table.columns.map((name, index) => [name, row[index]])));
    printJson({ columns: table.columns, rows });
    return EXIT.ok;
  }
  const cells = [table.columns, ...table.rows.map((row) => row.map(textOf))];
  return answer(
    call,
    {},
    format === "csv"
      ? cells.map((row) => row.map(csvField).join(","))
      : columns(
          cells.map((row) => row.map(printable)),
          "",
        ),
  );
}
