import type { Radio } from "../ble/mod.ts";
import type { Home, HomeOptions } from "../home/mod.ts";
import type { Env } from "../internal/env.ts";

/** One flag. It takes a value when `value` names one for the help, as `FILE`. */
export interface Flag {
  readonly help: string;
  readonly value?: string;
  readonly multiple?: true;
  readonly short?: string;
}

export type Flags = Readonly<Record<string, Flag>>;

type ValueOf<F extends Flag> = F extends { multiple: true } ? string[]
  : F extends { value: string } ? string | undefined
  : boolean;

/** What a command was given. */
export interface Input<F extends Flags> {
  readonly flags: { readonly [Name in keyof F]: ValueOf<F[Name]> };
  readonly args: readonly string[];
}

/** A command's way to the world. `--json`, `--verbose` and `--help` are handled before it runs. */
export interface Context {
  readonly env: Env;
  /** Aborts on Ctrl-C, SIGTERM and, unless under `nohup`, SIGHUP. */
  readonly signal: AbortSignal;
  readonly json: boolean;
  readonly verbose: boolean;
  /** Whether a person can be asked. */
  readonly interactive: boolean;
  /** The result, on stdout: `data` under `--json`, else `text()`. Pass text from elsewhere through `printable`. */
  result(data: unknown, text: () => string): void;
  /** Exactly these bytes or this text, on stdout. */
  write(output: string | Uint8Array): void;
  /** A line on stderr. */
  note(line: string): void;
  /** A passing line on a terminal's stderr, replaced by the next output. */
  progress(line: string): void;
  /** Reads a line from the terminal, without echo when `secret`. A `UsageError` when there is no terminal. */
  ask(question: string, options?: { readonly secret?: boolean; readonly signal?: AbortSignal }): Promise<string>;
  /** Standard input. */
  stdin(): AsyncIterable<Uint8Array>;
  /** Opens the home, which is closed when the command ends. */
  home(options?: HomeOptions): Promise<Home>;
  /** Opens the radio, which is closed when the command ends. */
  radio(): Promise<Radio>;
}

export interface Command<F extends Flags = Flags> {
  /** As `["NAME", "[LOCK]"]`. Brackets mark one that may be left out. */
  readonly args?: readonly string[];
  /** Paragraphs for `--help`, under the summary. */
  readonly details?: string;
  readonly flags?: F;
  /**
   * Returns an exit code, or nothing for 0. A thrown error is printed and mapped by `exit_codes.ts`. `root` is the whole
   * tree of commands, which no command can import without a circle.
   */
  run(input: Input<F>, context: Context, root: Group): Promise<number | void> | number | void;
}

/** Commands by name, each with its summary, loaded on demand. */
export interface Group {
  readonly commands: Readonly<
    Record<string, readonly [summary: string, load: () => Promise<{ default: Command | Group }>]>
  >;
  /** The command that runs when none is named. */
  readonly fallback?: string;
}

/** Declares a command, with its flags' types inferred. */
export function command<const F extends Flags>(definition: Command<F>): Command {
  return definition as unknown as Command;
}

/** A group of commands that live in one file, so that none needs loading. */
export function inlineGroup(commands: Readonly<Record<string, readonly [summary: string, Command]>>): Group {
  const entries = Object.entries(commands)
    .map(([name, [summary, command]]) => [name, [summary, () => Promise.resolve({ default: command })]] as const);
  return { commands: Object.fromEntries(entries) };
}

/** The command line was used wrongly: exit code 2. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** A flag's value as a whole number in a range. */
export function integer(flag: string, text: string, min: number, max: number): number {
  const value = /^\d{1,15}$/.test(text.trim()) ? Number(text) : NaN;
  if (value >= min && value <= max) return value;
  throw new UsageError(`${flag} takes a whole number from ${min} to ${max}, not "${text}".`);
}

/** A flag's value as one of a few words, in any case. */
export function choice<const T extends string>(flag: string, text: string, choices: readonly T[]): T {
  const chosen = choices.find((word) => word.toLowerCase() === text.trim().toLowerCase());
  if (chosen !== undefined) return chosen;
  throw new UsageError(`${flag} takes one of ${choices.join(", ")}, not "${text}".`);
}

/** A flag's value as a list, parted by commas or spaces. */
export function words(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}
