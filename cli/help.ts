import { GLOBAL_FLAGS } from "./arguments.ts";
import type { Command, Group } from "./command.ts";
import { table } from "./table.ts";

export function helpFor(path: string, summary: string, entry: Command | Group): string {
  const paragraphs = "commands" in entry
    ? [
      `Usage: ${path} COMMAND`,
      section("Commands", Object.entries(entry.commands).map(([name, [summary]]) => [name, summary])),
      `\`${path} COMMAND --help\` explains one.`,
    ]
    : [`Usage: ${[path, ...entry.args ?? [], "[OPTIONS]"].join(" ")}`, entry.details?.trim(), options(entry)];
  return [summary, ...paragraphs].filter(Boolean).join("\n\n") + "\n";
}

function options(command: Command): string {
  const flags: NonNullable<Command["flags"]> = { ...command.flags, ...GLOBAL_FLAGS };
  return section(
    "Options",
    Object.entries(flags).map(([name, { short, value, help }]) => [
      `${short ? `-${short},` : "   "} --${name} ${value ?? ""}`,
      help,
    ]),
  );
}

function section(title: string, rows: readonly (readonly string[])[]): string {
  return `${title}:\n${table([], rows.map((row) => ["", ...row]))}`;
}
