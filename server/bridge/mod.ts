import type { Fleet } from "../fleet.ts";
import type { Pauses } from "../pauses.ts";
import { Auth, type AuthOptions } from "./auth.ts";
import { Callbacks } from "./callbacks.ts";
import { Details } from "./details.ts";
import { Events } from "./events.ts";
import { Moves } from "./moves.ts";
import { routes } from "./routes.ts";
import { Webhooks } from "./webhooks.ts";

export interface BridgeOptions extends AuthOptions {
  readonly fleet: Fleet;
  readonly pauses: Pauses;
}

export interface Bridge extends AsyncDisposable {
  /** Answers any request under `/v1.0/` or `/:80/v1.0/`. `client` is the sender's address. */
  fetch(request: Request, client: string | undefined): Promise<Response>;
}

/** Stands in for a Tedee Bridge: its local API and its webhooks. Until a Bridge token exists, every answer is 401. */
export function createBridge(options: BridgeOptions): Bridge {
  const { home, fleet, log, pauses } = options;
  const closing = new AbortController();
  const { signal } = closing;
  const callbacks = new Callbacks(home);
  const events: Events = new Events(fleet, (event) => webhooks.send(event));
  const webhooks = new Webhooks({ home, log, callbacks, present: () => events.present() });
  const details = new Details({ home, fleet, log, signal, onSettingsChanged: (lock) => events.settingsChanged(lock) });
  const moves = new Moves({ home, log, details, events, pauses, signal });
  const app = routes({ home, fleet, log, auth: new Auth(options), details, moves, callbacks, webhooks });

  // Receivers that outlived the last run may hold a state from before it.
  for (const { lock } of fleet.list()) events.tell(lock.status);
  const stopCloud = home.onCloudChange((reachable) => events.cloudChanged(reachable));
  const stopFleet = fleet.subscribe((event) => {
    details.observe(event);
    if (event.type === "removed") events.removed(event.serial);
    if (!("status" in event)) return;
    moves.observe(event);
    events.observe(event);
  });

  return {
    fetch: async (request, address) => await app.fetch(request, { address }),
    async [Symbol.asyncDispose]() {
      stopFleet();
      stopCloud();
      closing.abort();
      webhooks[Symbol.dispose]();
      await Promise.all([moves.idle(), details[Symbol.asyncDispose]()]);
    },
  };
}
