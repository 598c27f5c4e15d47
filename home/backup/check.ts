// Reads a backup, or a plain copy of home.db, and refuses one that would not make a working home.
import { messageOf } from "../../internal/text.ts";
import { parseSerial } from "../../lock/mod.ts";
import { type Dump, dump, load, openScratchCopy } from "../database_copy.ts";
import { publicKeyOf } from "../device_key.ts";
import { HomeError } from "../errors.ts";
import { makePrivateFolder, storageError } from "../folder.ts";
import { APPLICATION_ID, MIGRATIONS } from "../schema.ts";
import { lasting } from "./back_up.ts";
import { type Contents, damaged, decodeBackup, tooNew } from "./file_format.ts";
import type { RestoreOptions } from "./types.ts";

const SQLITE_MAGIC = "SQLite format 3\0";

/** The contents, in the newest format. */
export async function readBackup(bytes: Uint8Array, folder: string, { password }: RestoreOptions): Promise<Contents> {
  const askPassword = async (): Promise<string> => {
    if (password) return await password();
    throw new HomeError("invalid", "The backup is encrypted. Give its password.");
  };
  const isDatabase = new TextDecoder().decode(bytes.subarray(0, SQLITE_MAGIC.length)) === SQLITE_MAGIC;
  const contents = isDatabase ? readDatabase(bytes, folder) : await decodeBackup(bytes, askPassword);
  if (contents?.format > MIGRATIONS.length) throw tooNew();
  try {
    const sqlite = load(contents);
    const current = lasting(dump(sqlite, folder));
    sqlite.close();
    await checkRows(current);
    return { ...current, madeAt: contents.madeAt === null ? null : new Date(contents.madeAt).toISOString() };
  } catch (cause) {
    throw damaged(cause instanceof SyntaxError ? "a record is not JSON" : messageOf(cause).replace(/\.$/, ""), cause);
  }
}

function readDatabase(bytes: Uint8Array, folder: string): Contents {
  try {
    makePrivateFolder(folder);
  } catch (error) {
    throw storageError(folder, error);
  }
  using cleanup = new DisposableStack();
  try {
    const sqlite = cleanup.adopt(openScratchCopy(folder, bytes), (open) => open.close());
    const pragma = (name: string): unknown => Object.values(sqlite.prepare(`PRAGMA ${name}`).get()!)[0];
    if (pragma("application_id") !== APPLICATION_ID) {
      throw new HomeError("format", "The file is another program's database. Give a Latchkey backup.");
    }
    if (Number(pragma("user_version")) > MIGRATIONS.length) throw tooNew();
    if (bytes.length < Number(pragma("page_count")) * Number(pragma("page_size"))) throw damaged("it is cut short");
    if (pragma("integrity_check") !== "ok") throw damaged("it fails SQLite's integrity check");
    return { ...dump(sqlite, folder), madeAt: null };
  } catch (error) {
    throw error instanceof HomeError ? error : damaged(messageOf(error), error);
  }
}

async function checkRows({ tables }: Dump): Promise<void> {
  const { device: [device] = [], locks = [], shelves = [], lock_log: packages = [] } = tables;
  if (Object.values(tables).every((rows) => rows.length === 0)) throw new Error("it holds nothing");
  if (locks.length > 0 && !device?.private_key && !device?.token) throw new Error("it has locks, but no device key");
  if (device?.private_key instanceof Uint8Array) await publicKeyOf(device.private_key);
  // A serial becomes the name of a file.
  if (locks.some(({ serial }) => parseSerial(`${serial}`) !== serial)) throw new Error("a lock's serial is not one");
  for (const { expires_at } of locks) new Date(Number(expires_at)).toISOString();
  for (const json of [...shelves.map((row) => row.value), ...packages.map((row) => row.entries)]) JSON.parse(`${json}`);
}
