// latchkey(1), in roff. Its commands come from the same table as `--help`, so the two cannot differ.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { GLOBAL_FLAGS } from "../cli/arguments.ts";
import type { Flags, Group } from "../cli/command.ts";
import { LATCHKEY } from "../cli/commands.ts";
import { VERSION } from "../internal/version.ts";
import { ROOT } from "./task.ts";

export async function manualPage(): Promise<string> {
  const parts: Readonly<Record<string, string>> = {
    VERSION,
    OPTIONS: optionsOf(GLOBAL_FLAGS).join("\n"),
    COMMANDS: (await commandsOf(LATCHKEY, "latchkey")).join("\n"),
  };
  return readFileSync(join(ROOT, "deploy/debian/latchkey.1"), "utf8").replace(/@(\w+)@/g, (_, name) => parts[name]!);
}

async function commandsOf(group: Group, parent: string): Promise<string[]> {
  const lines: string[] = [];
  for (const [name, [summary, load]] of Object.entries(group.commands)) {
    const [path, entry] = [`${parent} ${name}`, (await load()).default];
    if ("commands" in entry) {
      lines.push(...await commandsOf(entry, path));
      continue;
    }
    lines.push(`.SS "${escape([path, ...entry.args ?? []].join(" "))}"`, escape(`${summary}.`));
    for (const paragraph of entry.details?.trim().split("\n\n") ?? []) {
      // An indented paragraph is a table or an example, and keeps its lines.
      lines.push(".PP", .../^ /m.test(paragraph) ? [".nf", escape(paragraph), ".fi"] : [escape(paragraph)]);
    }
    lines.push(...optionsOf(entry.flags ?? {}));
  }
  return lines;
}

function optionsOf(flags: Flags): string[] {
  return Object.entries(flags).flatMap(([name, { short, value, help }]) => [
    ".TP",
    `\\fB${escape(`${short ? `-${short}, ` : ""}--${name}`)}\\fR${value ? ` \\fI${escape(value)}\\fR` : ""}`,
    escape(help),
  ]);
}

/** Keeps text as text, so that an option copied from the page works in a shell. */
function escape(text: string): string {
  const names: Readonly<Record<string, string>> = { "\\": "\\e", "-": "\\-", '"': "\\(dq", "'": "\\(aq", "`": "\\(ga" };
  return text.replace(/[\\"'`-]/g, (character) => names[character]!)
    .replace(
      /[^\0-~]/gu,
      (character) => `\\[u${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0")}]`,
    )
    .replace(/^\./gm, "\\&.");
}
