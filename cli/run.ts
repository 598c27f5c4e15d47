import { codeOf, messageOf, printable } from "../internal/text.ts";
import { VERSION } from "../internal/version.ts";
import { parseArguments } from "./arguments.ts";
import { type Command, type Group, UsageError } from "./command.ts";
import { LATCHKEY } from "./commands.ts";
import { withConfig } from "./config/shared.ts";
import { type Io, withContext } from "./context.ts";
import { Exit, exitCodeFor } from "./exit_codes.ts";

const SUMMARY = "Latchkey operates Tedee smart locks over Bluetooth. Unofficial.";
const LEADING_FLAGS = ["--json", "--verbose", "-v", "--help", "-h"];

/** Runs one command line, and gives its exit code. */
export async function run(argv: readonly string[], io: Io): Promise<number> {
  const code = await dispatch(argv, io);
  return await io.finish?.(code) ?? code;
}

async function dispatch(argv: readonly string[], io: Io): Promise<number> {
  const rest = argv[0] === "help" ? [...argv.slice(1), "--help"] : [...argv];
  let [path, summary] = ["latchkey", SUMMARY];
  try {
    if (rest.includes("--version") && rest.every((word) => word.startsWith("-"))) return printVersion(rest, io);
    let entry: Command | Group = LATCHKEY;
    const help = async (): Promise<string> => (await import("./help.ts")).helpFor(path, summary, entry);
    while ("commands" in entry) {
      const name = takeName(rest, entry);
      if (name === undefined) {
        if (wantsHelp(rest)) return io.stdout(await help()), 0;
        return io.stderr(await help()), Exit.usage;
      }
      const [nextSummary, load]: Group["commands"][string] = entry.commands[name]!;
      [path, summary, entry] = [`${path} ${name}`, nextSummary, (await load()).default];
    }
    const command = entry;
    const input = parseArguments(rest, command);
    if (input.flags.help) return io.stdout(await help()), 0;
    io.prepareFor?.(path);
    const { env } = await withConfig(io.env, path, (text) => io.stderr(text));
    return await withContext(io, { ...input.flags, env }, (context) => command.run(input, context, LATCHKEY)) ?? 0;
  } catch (error) {
    report(error, path, rest, io);
    return io.signal.aborted && error === io.signal.reason ? Exit.interrupted : exitCodeFor(error);
  }
}

const wantsHelp = (argv: readonly string[]): boolean => argv.includes("--help") || argv.includes("-h");

/** Takes the name of one of a group's commands out of the arguments. */
function takeName(argv: string[], { commands, fallback }: Group): string | undefined {
  const index = argv.findIndex((word) => !LEADING_FLAGS.includes(word));
  const word = argv[index];
  if (word === undefined) return wantsHelp(argv) ? undefined : fallback;
  if (Object.hasOwn(commands, word)) return argv.splice(index, 1)[0];
  if (fallback) return fallback;
  const what = word.startsWith("-") ? `option ${word.split("=")[0]}` : `command "${word.slice(0, 20)}"`;
  throw new UsageError(`There is no ${what}. The commands are: ${Object.keys(commands).join(", ")}.`);
}

function printVersion(argv: readonly string[], io: Io): number {
  io.stdout(argv.includes("--json") ? `${JSON.stringify({ version: VERSION })}\n` : `latchkey ${VERSION}\n`);
  return 0;
}

function report(error: unknown, path: string, argv: readonly string[], io: Io): void {
  const isUsage = error instanceof UsageError;
  const message = messageOf(error).split("\n").map(printable).join("\n");
  if (argv.includes("--json")) {
    return io.stderr(
      JSON.stringify({ error: { code: codeOf(error) ?? (isUsage ? "usage" : "failed"), message } }) + "\n",
    );
  }
  io.stderr(`latchkey: ${message}\n${isUsage ? `See \`${path} --help\`.\n` : ""}`);
}
