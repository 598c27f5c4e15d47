// What only Deno has or needs, with what stands in for it elsewhere.
import { write } from "node:fs";

interface Output {
  write(bytes: Uint8Array): Promise<number>;
}

interface DenoApi {
  readonly permissions?: { querySync(descriptor: object): { readonly state: string } };
  readonly stdout: Output;
  readonly stderr: Output;
}

const deno = (globalThis as { Deno?: DenoApi }).Deno;

/** Ask before an optional access: without the permission, Deno would stop and prompt for it. */
export function isGranted(descriptor: { readonly name: string; readonly [detail: string]: string }): boolean {
  return (deno?.permissions?.querySync(descriptor).state ?? "granted") === "granted";
}

/** Writes some of the bytes off the event loop, and gives their number. Deno's `node:fs` would block. */
export function writeOffThread(stream: "stdout" | "stderr", bytes: Uint8Array): Promise<number> {
  return deno?.[stream].write(bytes) ?? new Promise((resolve, reject) => {
    write(stream === "stdout" ? 1 : 2, bytes, (error, count) => error ? reject(error) : resolve(count));
  });
}
