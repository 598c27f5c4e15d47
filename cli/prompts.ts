// Questions that several commands ask on a terminal.
import type { Context } from "./command.ts";

/** Whether the answer is a clear yes. */
export async function agrees(context: Context, question: string): Promise<boolean> {
  return /^y(es)?$/i.test((await context.ask(`${question} [y/N] `)).trim());
}

/** A new password, typed twice, or undefined if the two differ. An empty one is given at once, to be refused. */
export async function askTwice(context: Context, question: string): Promise<string | undefined> {
  const typed = await context.ask(question, { secret: true });
  return typed === "" || typed === await context.ask("Repeat it: ", { secret: true }) ? typed : undefined;
}
