import { printable } from "../internal/text.ts";

export type Cell = string | number | boolean | null | undefined;

/** Aligned columns, under a header unless it is empty. Cells are made safe for a terminal. */
export function table(header: readonly string[], rows: readonly (readonly Cell[])[]): string {
  const lines = [...(header.length > 0 ? [header] : []), ...rows].map((row) => row.map(show));
  const widths: number[] = [];
  for (const line of lines) line.forEach((cell, column) => widths[column] = Math.max(widths[column] ?? 0, width(cell)));
  return lines
    .map((line) => line.map((cell, column) => cell + " ".repeat((widths[column] ?? 0) - width(cell))).join("  "))
    .map((line) => line.trimEnd())
    .join("\n");
}

function show(cell: Cell): string {
  if (typeof cell === "boolean") return cell ? "yes" : "no";
  return printable(String(cell ?? "-"));
}

const WIDE = /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60]/gu;

function width(text: string): number {
  return [...text.replace(/\p{M}/gu, "")].length + (text.match(WIDE)?.length ?? 0);
}
