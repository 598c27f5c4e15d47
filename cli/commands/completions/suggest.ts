import type { EnrolledLock } from "../../../home/mod.ts";
import { GLOBAL_FLAGS } from "../../arguments.ts";
import type { Command, Flags, Group } from "../../command.ts";

/** Words with their descriptions, which the shell narrows down; or the shell's own list of files. */
export type Suggestions = (readonly [word: string, help: string])[] | "files";

type Locks = () => Promise<readonly EnrolledLock[]>;

const FILES = ["FILE", "KEY", "PEER", "SIGNATURE", "DATA"];

/** What the last of the words after `latchkey` could be. */
export async function suggest(root: Group, words: readonly string[], locks: Locks): Promise<Suggestions> {
  // Bash makes three words of `--flag=value`, and the other shells one.
  const before = words.flatMap((word) => /^(--[^=]+)=(.*)/.exec(word)?.slice(1) ?? word);
  const typed = before.pop() ?? "";
  let entry: Command | Group = root;
  let position = 0;
  let awaited: string | undefined;
  for (const word of before.filter((word) => word !== "=")) {
    if (awaited) awaited = undefined;
    else if (/^-./.test(word)) awaited = valueOf(word, await flagsOf(entry));
    else if (!("commands" in entry)) position++;
    else if (Object.hasOwn(entry.commands, word)) entry = await load(entry, word);
    else return [];
  }
  if (awaited) return valuesFor(awaited, locks);
  if (typed.startsWith("-")) return Object.entries(await flagsOf(entry)).map(([name, { help }]) => [`--${name}`, help]);
  if ("commands" in entry) return Object.entries(entry.commands).map(([name, [summary]]) => [name, summary]);
  return valuesFor(entry.args?.[position]?.replace(/[[\]]/g, "") ?? "", locks);
}

async function load(group: Group, name: string): Promise<Command | Group> {
  return (await group.commands[name]![1]()).default;
}

async function flagsOf(entry: Command | Group): Promise<Flags> {
  if (!("commands" in entry)) return { ...entry.flags, ...GLOBAL_FLAGS };
  return entry.fallback ? flagsOf(await load(entry, entry.fallback)) : GLOBAL_FLAGS;
}

function valueOf(word: string, flags: Flags): string | undefined {
  return Object.entries(flags).find(([name, { short }]) => word === `--${name}` || word === `-${short}`)?.[1].value;
}

/** By the placeholder that the help shows. */
async function valuesFor(placeholder: string, locks: Locks): Promise<Suggestions> {
  if (placeholder === "LOCK") return (await locks()).map(({ name, serial }) => [name, serial]);
  if (FILES.includes(placeholder)) return "files";
  return placeholder.includes("|") ? placeholder.toLowerCase().split("|").map((word) => [word, ""]) : [];
}
