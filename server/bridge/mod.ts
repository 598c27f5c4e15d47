import type { LastUses } from "../access/usage.ts";
import type { Dispatcher } from "../core/dispatcher.ts";
import type { Fleet } from "../core/fleet.ts";
import type { RideOut } from "../core/ride_out.ts";
import { Auth, type AuthOptions } from "./auth.ts";
import { Callbacks } from "./callbacks.ts";
import { Details } from "./details.ts";
import { Events } from "./events.ts";
import { Moves } from "./moves.ts";
import { routes } from "./routes.ts";
import { Webhooks } from "./webhooks.ts";

export interface BridgeOptions extends AuthOptions {
  readonly fleet: Fleet;
  readonly rideOut: RideOut;
  readonly dispatcher: Dispatcher;
  readonly lastUses: LastUses;
}

export interface Bridge extends AsyncDisposable {
  /** Answers any request under `/v1.0/` or `/:80/v1.0/`. `client` is the sender's address. */
  fetch(request: Request, client: string | undefined): Promise<Response>;
}

/** Stands in for a Tedee Bridge: its local API and its webhooks. Until a Bridge token exists, every answer is 401. */
export function createBridge(options: BridgeOptions): Bridge {
  const { home, fleet, rideOut, dispatcher, health, lastUses, log } = options;
  const closing = new AbortController();
  const { signal } = closing;
  const callbacks = new Callbacks(home);
  const events: Events = new Events(fleet, rideOut, (event) => webhooks.send(event));
  const webhooks = new Webhooks({ home, health, log, callbacks, present: () => events.present() });
  const details = new Details({ home, fleet, log, signal, onSettingsChanged: (lock) => events.settingsChanged(lock) });
  const moves = new Moves(dispatcher, events);
  const auth = new Auth(options);
  const app = routes({ home, fleet, rideOut, log, auth, lastUses, details, moves, callbacks, webhooks });

  // Receivers that outlived the last run may hold a state from before it.
  for (const served of fleet.list()) events.tell(rideOut.statusOf(served));
  const stopCloud = home.onCloudChange((reachable) => events.cloudChanged(reachable));
  const stopDetails = fleet.subscribe((event) => details.observe(event));
  const stopEvents = rideOut.subscribe((event) => {
    if (event.type === "removed") events.removed(event.serial);
    if ("status" in event) events.observe(event);
  });

  return {
    fetch: async (request, address) => await app.fetch(request, { address, arrival: dispatcher.arrival() }),
    async [Symbol.asyncDispose]() {
      stopDetails();
      stopEvents();
      stopCloud();
      closing.abort();
      webhooks[Symbol.dispose]();
      auth[Symbol.dispose]();
      await details[Symbol.asyncDispose]();
    },
  };
}
