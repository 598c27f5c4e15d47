// On Linux, SimpleBLE registers a pairing agent that accepts everyone, and has no call to withdraw it. On a machine
// with no other agent, BlueZ then lets anyone in range pair. Only the connection that registered an agent can withdraw
// it. SimpleBLE uses libdbus's shared connection, so we ask libdbus for the same one.
import { sleep } from "../../internal/wait.ts";

const SYSTEM_BUS = 1;
const QUEUE_IS_EMPTY = 1;
const OBJECT_PATH_TYPE = "o".charCodeAt(0);
/** More than `sizeof(DBusMessageIter)`. */
const ITERATOR_SIZE = 256;
const POLL_MS = 2;
const MAX_POLLS = 1000;

const SYMBOLS = {
  dbus_bus_get: { parameters: ["i32", "pointer"], result: "pointer" },
  dbus_connection_get_dispatch_status: { parameters: ["pointer"], result: "i32", nonblocking: true },
  dbus_connection_send: { parameters: ["pointer", "pointer", "pointer"], result: "u32", nonblocking: true },
  dbus_message_new_method_call: { parameters: ["buffer", "buffer", "buffer", "buffer"], result: "pointer" },
  dbus_message_iter_init_append: { parameters: ["pointer", "buffer"], result: "void" },
  dbus_message_iter_append_basic: { parameters: ["buffer", "i32", "buffer"], result: "u32" },
  dbus_message_unref: { parameters: ["pointer"], result: "void" },
} as const;

/** Call it straight after the library's first call, which starts the thread that registers the agent. */
export async function withdrawAgent(): Promise<void> {
  const dbus = Deno.dlopen("libdbus-1.so.3", SYMBOLS).symbols;
  const connection = dbus.dbus_bus_get(SYSTEM_BUS, null);
  if (!connection) return;
  // That thread reads its first message, the bus's greeting, only after it has registered.
  for (let polls = 0; polls < MAX_POLLS; polls++) {
    if (await dbus.dbus_connection_get_dispatch_status(connection) === QUEUE_IS_EMPTY) break;
    await sleep(POLL_MS);
  }
  const message = dbus.dbus_message_new_method_call(
    cString("org.bluez"),
    cString("/org/bluez"),
    cString("org.bluez.AgentManager1"),
    cString("UnregisterAgent"),
  );
  // The argument is a pointer to a pointer. One buffer holds both, so that neither is collected too soon.
  const argument = new Uint8Array([...new Uint8Array(8), ...cString("/agent")]);
  new BigUint64Array(argument.buffer, 0, 1)[0] = Deno.UnsafePointer.value(Deno.UnsafePointer.of(argument)) + 8n;
  const iterator = new Uint8Array(ITERATOR_SIZE);
  dbus.dbus_message_iter_init_append(message, iterator);
  dbus.dbus_message_iter_append_basic(iterator, OBJECT_PATH_TYPE, argument);
  // The library's thread would take the reply, so none is waited for.
  await dbus.dbus_connection_send(connection, message, null);
  dbus.dbus_message_unref(message);
}

function cString(text: string): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(`${text}\0`);
}
