// A token's PIN: where it comes from, and the record that keeps a wrong one from being tried again. A few wrong tries
// lock a token for good, and a gateway reconnects and restarts without end.
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { readFile, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type Env, variable } from "../../internal/env.ts";
import { codeOf, decodeText } from "../../internal/text.ts";
import { succeedsWithin } from "../../internal/wait.ts";
import { HomeError } from "../errors.ts";
import { foldersToRead, foldersToWrite } from "../runtime_folder.ts";
import type { TokenInfo } from "./listing.ts";
import { ToolError } from "./tool.ts";

const MAX_FILE_BYTES = 4096;
/** A stalled disk must not hold a move up. */
const DISK_WAIT_MS = 1000;
const REFUSALS = ["CKR_PIN_INCORRECT", "CKR_PIN_INVALID", "CKR_PIN_LEN_RANGE", "CKR_PIN_EXPIRED", "CKR_PIN_LOCKED"];
const RETRY = "If you are sure of the PIN, run `latchkey setup --retry-pin`.";

/** The marks that the disk did not take. They last as long as this process. */
const unwritten = new Set<string>();

/** The first line of the file, or else `LATCHKEY_TOKEN_PIN`. It is read for each use, so a mended file counts at once. */
export async function readPin(file: string | undefined, env: Env | undefined): Promise<string> {
  const pin = file === undefined ? variable("LATCHKEY_TOKEN_PIN", env) : await readPinFile(file);
  if (pin !== undefined) return pin;
  throw new HomeError("token", "The token needs its PIN. Set LATCHKEY_TOKEN_PIN, or give `latchkey setup` --pin-file.");
}

async function readPinFile(file: string): Promise<string> {
  // The path stays out of messages: it may be the PIN itself, given by mistake.
  const unusable = (fault: string) => new HomeError("token", `The token's PIN file ${fault}.`);
  const unreadable = (error: unknown) =>
    Promise.reject(
      unusable(`cannot be read (${codeOf(error)}). Check that it is there, and that this user may read it`),
    );
  const found = await stat(file).catch(unreadable);
  if (!found.isFile() || found.size > MAX_FILE_BYTES) throw unusable("must be a plain file of at most 4 KiB");
  const [line = ""] = decodeText(await readFile(file).catch(unreadable)).split(/[\r\n]/, 1);
  if (line === "") throw unusable("has an empty first line. Put the PIN there");
  if (/[\p{Cc}\ufffd]/u.test(line)) throw unusable("has something other than text in its first line. Save it as UTF-8");
  return line;
}

export interface Login {
  /** The home, which keeps the record. */
  readonly folder: string;
  readonly token: TokenInfo;
  readonly pin: string;
  /** A person has asked for this try, whatever came before. */
  readonly retry: boolean;
}

/** Runs `logIn` unless that could repeat a wrong try, and records how it ended. Callers take turns. */
export async function guardLogin<T>({ folder, token, pin, retry }: Login, logIn: () => Promise<T>): Promise<T> {
  const prefix = `pin-${sha256(`${token.serial} ${token.token}`).slice(0, 12)}`;
  // Eight bits tell a new PIN from a refused one 255 times in 256, and are too few to guess a PIN from.
  const refused = new Mark(folder, `${prefix}-${sha256(pin).slice(0, 2)}.refused`);
  const unanswered = new Mark(folder, `${prefix}.unanswered`);
  const fail = (message: string) => new HomeError("token", message);

  if (token.pinState === "locked") {
    throw fail("The token has locked its PIN. Unblock it with its PUK or officer's PIN.");
  }
  if (!retry && refused.isSet()) {
    throw fail(`The token refused this PIN before, so it is not tried again. Give the right one. ${RETRY}`);
  }
  if (!retry && token.pinState === "last-try") {
    throw fail(`One more wrong PIN locks the token, so none is tried. ${RETRY}`);
  }

  // A try may be cut off, or its refusal not stored. The token's own counter then tells how it ended.
  const wasCutOff = unanswered.isSet();
  const isRecorded = await unanswered.set();
  if (!retry && token.pinState === "failed" && (wasCutOff || !isRecorded)) {
    throw fail(`The token counts a wrong PIN, which may have been this one, so it is not tried again. ${RETRY}`);
  }
  try {
    const result = await logIn();
    await Promise.all([refused.clear(), unanswered.clear()]);
    return result;
  } catch (error) {
    if (!(error instanceof ToolError) || error.call !== "C_Login" || !REFUSALS.includes(error.result ?? "")) {
      throw error;
    }
    if (await refused.set()) await unanswered.clear();
    const hint = pin === pin.trim() ? "" : " White space at its start or end counts, and it has some.";
    throw fail(
      `The token refused the PIN (${error.result}), and it will not be tried again. Give the right one.${hint}`,
    );
  }
}

function sha256(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}

/** A fact that is kept as an empty file: in the home, or failing that in its runtime folder, or failing that here. */
class Mark {
  readonly #key: string;

  constructor(private readonly home: string, private readonly name: string) {
    this.#key = join(home, name);
  }

  isSet(): boolean {
    return unwritten.has(this.#key) || foldersToRead(this.home).some((folder) => existsSync(join(folder, this.name)));
  }

  /** Says whether the mark outlives this process. */
  async set(): Promise<boolean> {
    for (const folder of foldersToWrite(this.home)) {
      if (await inTime(writeFile(join(folder, this.name), "", { mode: 0o600 }))) return true;
    }
    unwritten.add(this.#key);
    return false;
  }

  async clear(): Promise<void> {
    unwritten.delete(this.#key);
    await Promise.all(foldersToRead(this.home).map((folder) => inTime(rm(join(folder, this.name), { force: true }))));
  }
}

function inTime(work: Promise<unknown>): Promise<boolean> {
  return succeedsWithin(work, DISK_WAIT_MS);
}
