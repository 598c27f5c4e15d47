// The messages of `protocol.ts` on a socket: one JSON object a line.
import type { Socket } from "node:net";
import { createInterface } from "node:readline";
import type { Answer, Confirmation, Envelope } from "./protocol.ts";

export function send(socket: Socket, message: Envelope | Confirmation | Answer): void {
  if (socket.writable) socket.write(JSON.stringify(message) + "\n");
}

/** The messages on a socket, until it ends in any way. Only the home's owner can be at the other end. */
export async function* receive<T>(socket: Socket): AsyncGenerator<T, undefined> {
  const lines = createInterface({ input: socket });
  socket.once("close", () => lines.close());
  try {
    for await (const line of lines) yield JSON.parse(line);
  } catch {
    socket.destroy();
  }
}
