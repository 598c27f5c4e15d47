// Lets a child process use a radio that lives in the test, by way of LATCHKEY_SIDECAR.
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import { fileURLToPath } from "node:url";
import type { Radio } from "../../ble/mod.ts";
import { serveSidecar } from "../../ble/sidecar/host.ts";

const RELAY = fileURLToPath(new URL("./sidecar_relay_main.ts", import.meta.url));

export interface Relay extends AsyncDisposable {
  /** An executable for LATCHKEY_SIDECAR. */
  readonly program: string;
  /** The relay processes that are running now, oldest first. */
  readonly pids: readonly number[];
}

const quote = (word: string) => `'${word.replaceAll("'", `'\\''`)}'`;

/** Each run of the program gets a radio of its own, which is closed when that run ends. */
export async function serveRadio(makeRadio: () => Radio): Promise<Relay> {
  const folder = await Deno.makeTempDir({ prefix: "relay-" });
  const [program, path] = [`${folder}/sidecar`, `${folder}/socket`];
  const command = [Deno.execPath(), "run", "-A", "--no-config", RELAY, path].map(quote).join(" ");
  await Deno.writeTextFile(program, `#!/bin/sh\nexec ${command}\n`, { mode: 0o755 });

  const pids: number[] = [];
  const runs = new Map<Socket, Promise<void>>();
  const serve = async (socket: Socket) => {
    socket.on("error", () => {});
    const chunks = socket.iterator({ destroyOnReturn: false });
    // The relay sends its process id, and then nothing until it has seen `ready`.
    const first = await chunks.next().catch(() => undefined);
    if (first?.value) {
      const pid = Number(String(first.value));
      pids.push(pid);
      await serveSidecar(makeRadio(), chunks, (line) => socket.writable && socket.write(line));
      pids.splice(pids.indexOf(pid), 1);
    }
    socket.destroy();
  };
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    runs.set(socket, serve(socket).finally(() => runs.delete(socket)));
  });
  await once(server.listen(path), "listening");

  return {
    program,
    pids,
    async [Symbol.asyncDispose]() {
      const closed = once(server.close(), "close");
      for (const socket of runs.keys()) socket.destroy();
      await Promise.all([closed, ...runs.values()]);
      await Deno.remove(folder, { recursive: true });
    },
  };
}
