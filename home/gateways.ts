// How a running gateway tells other processes of its problems. It holds a numbered file lock, which ends with it however
// it dies, and its list on the shelf counts only while that lock is held.
import { TRANSIENT_MS } from "../internal/transient.ts";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { tryFileLock } from "./file_lock.ts";
import { foldersToRead } from "./runtime_folder.ts";
import type { DeferredShelf, GatewayNotice, Gateways, PostedProblem } from "./types.ts";

const MAX_GATEWAYS = 64;
const SLOTS = Array.from({ length: MAX_GATEWAYS }, (_, index) => `gateway-${index}`);

export class RunningGateways implements Gateways {
  constructor(private readonly folder: string, private readonly shelf: () => DeferredShelf<readonly PostedProblem[]>) {}

  announce(): GatewayNotice {
    for (const slot of SLOTS) {
      const held = tryFileLock(this.folder, slot);
      if (!held) continue;
      const post = (problems: readonly PostedProblem[]): void => {
        if (problems.length > 0) this.shelf().set(slot, problems, { expiresAt: Date.now() + TRANSIENT_MS });
        else this.shelf().delete(slot);
      };
      post([]);
      return { post, [Symbol.dispose]: () => held[Symbol.dispose]() };
    }
    return { post() {}, [Symbol.dispose]() {} };
  }

  running(): (readonly PostedProblem[])[] {
    const folders = foldersToRead(this.folder);
    return SLOTS.filter((slot) => {
      if (!folders.some((folder) => existsSync(join(folder, `${slot}.lock`)))) return false;
      using free = tryFileLock(this.folder, slot);
      return free === null;
    }).map((slot) => this.shelf().get(slot) ?? []);
  }
}
