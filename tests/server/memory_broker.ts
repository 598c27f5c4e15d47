// A broker in memory, behind the gateway's `Connection`, for tests on a fake clock. Real brokers are in tests/system.
import { Connection } from "../../server/mqtt/connection.ts";

const matches = (filter, topic) => new RegExp(`^${filter.replaceAll("+", "[^/]+")}$`).test(topic);

/** Keeps the retain flag as MQTT 3.1.1 (section 3.3.1.3) or 5 (section 3.8.3.1) says. */
export function memoryBroker(version = 5) {
  const [clients, retained] = [new Set(), new Map()];
  const later = (act) => new Promise((resolve) => setTimeout(() => resolve(act()), 1));
  const broker = {
    version,
    retained,
    onPublish() {},
    publish(topic, payload, retain = false) {
      if (retain) payload === "" ? retained.delete(topic) : retained.set(topic, payload);
      broker.onPublish(topic, payload);
      for (const client of clients) {
        const filter = [...client.filters.keys()].find((filter) => matches(filter, topic));
        if (filter) client.deliver({ topic, payload, retained: retain && client.filters.get(filter) });
      }
    },
    cutClients: () => [...clients].forEach((client) => client[Symbol.dispose]()),
    [Symbol.dispose]: () => void (Connection.open = realOpen),
  };

  const realOpen = Connection.open;
  Connection.open = ({ version, will }) => {
    if (version > broker.version) return Promise.reject(new Error("Unacceptable protocol version"));
    const ending = new AbortController();
    const client = {
      ended: ending.signal,
      filters: new Map(),
      onMessage() {},
      deliver: (message) => later(() => clients.has(client) && client.onMessage(message)),
      async subscribe(filters, asPublished = []) {
        await later(() => {
          for (const filter of filters) {
            client.filters.set(filter, version === 5 && asPublished.includes(filter));
            for (const [topic, payload] of retained) {
              if (matches(filter, topic)) client.deliver({ topic, payload, retained: true });
            }
          }
        });
        ending.signal.throwIfAborted();
      },
      async unsubscribe(filter) {
        await later(() => client.filters.delete(filter));
        ending.signal.throwIfAborted();
      },
      publish: (topic, payload, retain, onTaken) =>
        later(() => clients.has(client) && (broker.publish(topic, payload, retain), onTaken())),
      close: () => later(() => will = undefined),
      [Symbol.dispose]() {
        if (clients.delete(client) && will) broker.publish(will.topic, will.payload, will.retain);
        ending.abort(new Error("The broker closed the connection"));
      },
    };
    clients.add(client);
    return Promise.resolve(client);
  };
  return broker;
}
