// Changes keys of latchkey.toml in place, so that the owner's comments and other keys stay as they are.
import { parse, stringify } from "smol-toml";
import { type ConfigFile, lineOf } from "./file.ts";

/** The file's text with a top-level key set, or removed for undefined. */
export function withKey(file: ConfigFile, key: string, value: string | number | undefined): string {
  const lines = file.text.replace(/\n*$/, "").split("\n");
  const written = value === undefined ? [] : [stringify({ [key]: value }).trim()];
  if (key in file.values) {
    const start = lineOf(file, key)! - 1;
    // A list may run over several lines.
    const end = lines.findIndex((_, index) => index >= start && isToml(lines.slice(start, index + 1)));
    lines.splice(start, end + 1 - start, ...written);
  } else {
    // Below a table's heading, the key would belong to that table. The comment above a heading stays with it.
    let end = lines.findIndex((line, index) => /^\s*\[/.test(line) && isToml(lines.slice(0, index)));
    while (end > 0 && /^\s*(#|$)/.test(lines[end - 1]!)) end--;
    lines.splice(end < 0 ? lines.length : end, 0, ...written);
  }
  return `${lines.join("\n")}\n`;
}

function isToml(lines: readonly string[]): boolean {
  try {
    return Boolean(parse(lines.join("\n")));
  } catch {
    return false;
  }
}
