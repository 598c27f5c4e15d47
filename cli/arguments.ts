// The one place that names the argument parser.
import { parseArgs } from "node:util";
import { type Command, type Flags, type Input, UsageError } from "./command.ts";

export const GLOBAL_FLAGS = {
  json: { help: "Print the result as JSON" },
  verbose: { help: "Trace each step on stderr, without secrets", short: "v" },
  help: { help: "Show this help", short: "h" },
} as const satisfies Flags;

type Parsed = Input<Flags> & { readonly flags: Input<typeof GLOBAL_FLAGS>["flags"] };

/** No message repeats a value, which may be a secret typed in the wrong place. */
export function parseArguments(argv: readonly string[], command: Command): Parsed {
  const known: Flags = { ...command.flags, ...GLOBAL_FLAGS };
  const flags: Record<string, boolean | string | string[] | undefined> = {};
  const options: Record<string, { type: "string" | "boolean"; short?: string }> = {};
  for (const [name, { value, multiple, short }] of Object.entries(known)) {
    options[name] = { type: value ? "string" : "boolean", ...short && { short } };
    flags[name] = multiple ? [] : value ? undefined : false;
  }
  const { tokens, positionals } = parseArgs({ args: [...argv], options, strict: false, tokens: true });
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(known, name)) throw new UsageError(`There is no option ${rawName}.`);
    const wanted = known[name]?.value;
    if (!wanted && value !== undefined) throw new UsageError(`${rawName} takes no value.`);
    if (wanted && (value === undefined || (!inlineValue && value.startsWith("--")))) {
      throw new UsageError(`${rawName} needs a value: ${rawName} ${wanted}.`);
    }
    const before = flags[name];
    if (typeof before === "string") throw new UsageError(`${rawName} is given twice.`);
    flags[name] = Array.isArray(before) ? [...before, value!] : value ?? true;
  }
  if (!flags.help) checkCount(positionals.length, command.args ?? []);
  return { flags, args: positionals } as unknown as Parsed;
}

function checkCount(given: number, names: readonly string[]): void {
  const missing = names.filter((name) => !name.startsWith("["))[given];
  if (missing) throw new UsageError(`${missing} is missing.`);
  if (given <= names.length) return;
  throw new UsageError(
    names.length > 0 ? "Too many arguments. Put a name with spaces in quotes." : "It takes no arguments.",
  );
}
