import { mkdirSync, realpathSync } from "node:fs";
import { dirname } from "node:path";
import type { Env } from "../../../internal/env.ts";
import { withKey } from "../../config/edit.ts";
import { type ConfigFile, configPath, parseConfig, readConfig } from "../../config/file.ts";
import { fromEnvironment, variableFor } from "../../config/shared.ts";
import { writeNewFile } from "../../files.ts";
import { KEYS, mergeSettings, type Settings } from "../serve/settings.ts";

const HEADING =
  "# The Latchkey gateway's settings. Restart it after a change.\n# `latchkey serve --help` lists the keys.\n";
/** The keys that `init` asks about. */
const ASKED = ["radio", "esphome-key", "adapter", "mqtt", "mqtt-password", "mqtt-allow", "host", "port"];

/** latchkey.toml as `init` changes it. Each step saves it, so that an interrupted set-up loses no answer. */
export class Draft {
  #file: ConfigFile;
  #savedText: string | undefined;
  /** The service will not have this shell's variables, so the checks must not have them either. */
  readonly #env: Env;

  private constructor(file: ConfigFile, savedText: string | undefined, env: Env) {
    this.#file = file;
    this.#savedText = savedText;
    this.#env = { ...env, ...Object.fromEntries(ASKED.map((key) => [variableFor(key), undefined])) };
  }

  /** The file as it is, or a new one. A variable for one of the questions counts as its answer. */
  static async open(env: Env): Promise<Draft> {
    const path = configPath(env);
    const stored = await readConfig(env, { mayBeMissing: true });
    const draft = new Draft(stored ?? await parseConfig(path, HEADING), stored?.text, env);
    draft.settings();
    for (const key of ASKED) {
      const value = fromEnvironment(key, env);
      if (value !== undefined) await draft.set({ [key]: value });
    }
    return draft;
  }

  get path(): string {
    return this.#file.path;
  }

  /** What `serve` would make of it. Throws for a key that `serve` would refuse. */
  settings(): Settings {
    return mergeSettings({}, this.#env, this.#file);
  }

  /** Undefined removes a key. */
  async set(changes: Readonly<Record<string, string | number | undefined>>): Promise<void> {
    for (const [key, value] of Object.entries(changes)) {
      if (this.#file.values[key] !== value) this.#file = await parseConfig(this.path, withKey(this.#file, key, value));
    }
  }

  /** Removes `mqtt` and its like, which `serve` refuses without a broker. */
  removeAll(prefix: string): Promise<void> {
    return this.set(Object.fromEntries(KEYS.filter((key) => key.startsWith(prefix)).map((key) => [key, undefined])));
  }

  /** Gives whether a setting has changed. */
  async save(): Promise<boolean> {
    const { text } = this.#file;
    if (text === this.#savedText) return false;
    mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
    const target = this.#savedText === undefined ? this.path : realpathSync(this.path);
    await writeNewFile(target, text, { secret: true, force: true });
    this.#savedText = text;
    return text !== HEADING;
  }
}
