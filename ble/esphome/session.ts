// One process owns a proxy (door rule 7). This finds out which, and gives the radio either way.
import { join } from "node:path";
import { messageOf } from "../../internal/text.ts";
import { onAbort, sleep } from "../../internal/wait.ts";
import type { ProxySettings, ProxySharing } from "../proxy_settings.ts";
import type { Radio } from "../radio.ts";
import { Connection, type ConnectionOptions } from "./connection.ts";
import { greet } from "./greeting.ts";
import { connectToOwner, serveRadio } from "./sharing.ts";
import { Subscription } from "./subscription.ts";

const POLL_MS = 50;
/** Outlasts an owner that is closing, and waits for its clients. */
const TURN_LIMIT_MS = 20_000;

export interface ProxyOptions extends ConnectionOptions {
  readonly sharing?: ProxySharing;
}

/** The use of a proxy, over one connection to it or to the process that owns it. */
export interface Session extends AsyncDisposable {
  readonly radio: Pick<Radio, "scan" | "connect">;
  readonly mac: string;
  /** Aborts, with the cause, when the radio is of no more use. */
  readonly ended: AbortSignal;
}

/** The radio is used, here and by clients, as `wrap` gives it. `signal` cancels only the opening. */
export async function openSession(
  proxy: ProxySettings,
  options: ProxyOptions,
  wrap: (radio: Session["radio"]) => Session["radio"],
  signal: AbortSignal,
): Promise<Session> {
  signal.throwIfAborted();
  await using cleanup = new AsyncDisposableStack();
  const connection = new Connection(proxy, options);
  const { ended } = connection;
  const stopListening = onAbort(signal, () => connection.end(signal.reason));
  try {
    const { mac, features } = await greet(connection);
    const { sharing } = options;
    const name = `proxy-${mac.replaceAll(":", "")}`;
    for (let waitedMs = 0; sharing && !cleanup.use(sharing.tryLock(name)); waitedMs += POLL_MS) {
      for (const folder of sharing.foldersToRead()) {
        const shared = await connectToOwner(join(folder, `${name}.sock`), connection.error("owner-left"));
        if (!shared) continue;
        connection.trace("is used through the process that owns it");
        await connection.close();
        return {
          radio: wrap(shared.radio),
          mac,
          ended: shared.ended,
          [Symbol.asyncDispose]: () => shared.radio.close(),
        };
      }
      if (waitedMs >= TURN_LIMIT_MS) throw connection.error("in-use");
      await sleep(POLL_MS, ended);
    }

    const subscription = cleanup.use(new Subscription(connection, features));
    await subscription.start();
    const radio = wrap(subscription);
    for (const folder of sharing?.foldersToWrite() ?? []) {
      // Door rule 8: a disk that takes no socket does not stop a move.
      const serving = await serveRadio(radio, join(folder, `${name}.sock`), ended)
        .catch((error) => (connection.trace(`cannot be served in ${folder}: ${messageOf(error)}`), null));
      if (cleanup.use(serving)) break;
    }
    const kept = cleanup.move();
    return { radio, mac, ended, [Symbol.asyncDispose]: () => kept.disposeAsync() };
  } catch (error) {
    connection.end(error);
    throw error;
  } finally {
    stopListening();
  }
}
