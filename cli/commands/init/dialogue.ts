import { messageOf, printable } from "../../../internal/text.ts";
import { type Context, UsageError } from "../../command.ts";
import { failed, type Finding, type Report } from "../doctor/finding.ts";

const WIDTH = 78;
const MAX_TRIES = 10;
const LABELS: Readonly<Record<Finding["result"], string>> = {
  ok: "OK",
  warning: "Warning",
  failed: "Problem",
  skipped: "Skipped",
};

/** What `init` says and asks. Without a terminal it asks nothing, and the first wrong answer ends it. */
export class Dialogue {
  /** The latest finding of each check. */
  readonly findings = new Map<string, Finding>();

  constructor(readonly context: Context, readonly canAsk: boolean) {}

  heading(title: string): void {
    this.context.note(`\n${title}\n${"-".repeat(title.length)}`);
  }

  /** A paragraph, broken between words, since a terminal would break it anywhere. */
  say(text: string, indent = ""): void {
    const lines = printable(text.replaceAll("\n", " ")).match(new RegExp(`\\S.{0,${WIDTH - 3}}(?= |$)|\\S+`, "g"));
    this.context.note(lines?.join(`\n${indent}`) ?? "");
  }

  /** Enter alone gives `usual`. */
  async ask(question: string, usual = ""): Promise<string> {
    return (await this.context.ask(`${question}${usual && ` [${printable(usual)}]`}: `)).trim() || usual;
  }

  askSecret(question: string): Promise<string> {
    return this.context.ask(`${question} (it will not show): `, { secret: true });
  }

  confirm(question: string, usual: boolean): Promise<boolean> {
    return this.untilRight(async () => {
      const answer = await this.ask(`${question} (yes or no)`, usual ? "yes" : "no");
      if (/^(y|yes|n|no)$/i.test(answer)) return /^y/i.test(answer);
      throw new UsageError("Type yes or no, and then press Enter.");
    });
  }

  /** Gives the key of the chosen line. The first is the usual one. */
  choose<Key extends string>(choices: { readonly [Choice in Key]?: string }): Promise<Key> {
    const keys = Object.keys(choices) as Key[];
    keys.forEach((key, index) => this.context.note(`  ${index + 1}. ${choices[key]}`));
    return this.untilRight(async () => {
      const key = keys[Number(await this.ask("Type a number", "1")) - 1];
      if (key) return key;
      throw new UsageError(`Type a number from 1 to ${keys.length}, and then press Enter.`);
    });
  }

  /** Says what was wrong with an answer, and asks again. */
  async untilRight<T>(attempt: (isRetry: boolean) => Promise<T>): Promise<T> {
    for (let tries = 1;; tries++) {
      try {
        return await attempt(tries > 1);
      } catch (error) {
        if (!this.canAsk || this.context.signal.aborted || tries === MAX_TRIES) throw error;
        this.say(messageOf(error));
      }
    }
  }

  /** Runs one of `doctor`'s checks, or one like them, and shows its finding at once. */
  readonly report: Report = async (check, look) => {
    this.context.progress(`Checking ${check}…`);
    const finding = await Promise.try(look).catch((error) => failed(messageOf(error)));
    this.context.signal.throwIfAborted();
    this.findings.set(check, finding);
    this.say(`${LABELS[finding.result]}: ${check}: ${finding.detail}`, "  ");
    return finding.result !== "failed";
  };
}
