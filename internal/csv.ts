import { printable } from "./text.ts";

type Cell = string | number | boolean | null | undefined;

/** What makes a spreadsheet run a cell as a formula: at its start, or after a mark that some locales split on. */
const FORMULA = /(^|[;,])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g;

/** One line of RFC 4180 CSV. Text that a spreadsheet would run gets an apostrophe before it. */
export function csvLine(cells: readonly Cell[]): string {
  return `${cells.map(field).join(",")}\r\n`;
}

function field(cell: Cell): string {
  if (typeof cell !== "string") return String(cell ?? "");
  const text = printable(cell.replace(/[\t\r\n]+/g, " ")).replace(FORMULA, "$1'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
