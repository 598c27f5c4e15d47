// A private D-Bus daemon, so that no test ever reaches the machine's own.
import { spawn } from "node:child_process";
import { once } from "node:events";

export interface PrivateBus extends AsyncDisposable {
  /** For DBUS_SYSTEM_BUS_ADDRESS. */
  readonly address: string;
  /** Ends the daemon. */
  stop(): Promise<void>;
}

/** With `denyBluez`, the policy forbids calls to BlueZ, as it does for a user outside the bluetooth group. */
export async function startBus({ denyBluez = false } = {}): Promise<PrivateBus> {
  const folder = await Deno.makeTempDir({ prefix: "dbus-" });
  const address = `unix:path=${folder}/socket`;
  await Deno.writeTextFile(
    `${folder}/bus.conf`,
    `<busconfig>
      <listen>${address}</listen>
      <auth>EXTERNAL</auth>
      <policy context="default">
        <allow user="*"/>
        <allow own="*"/>
        <allow send_destination="*"/>
        <allow receive_sender="*"/>
        ${denyBluez ? '<deny send_destination="org.bluez"/>' : ""}
      </policy>
    </busconfig>`,
  );
  const daemon = spawn("dbus-daemon", [`--config-file=${folder}/bus.conf`, "--nofork", "--print-address"], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const ended = once(daemon, "close");
  const failed = ended.then(() => Promise.reject(new Error("It ended at once.")));
  await Promise.race([failed, new Promise((resolve) => daemon.stdout?.once("data", resolve))]).catch((cause) => {
    throw new Error("dbus-daemon did not start. Install the dbus-daemon package.", { cause });
  });
  const stop = async () => {
    daemon.kill();
    await ended;
  };
  return { address, stop, [Symbol.asyncDispose]: () => stop().then(() => Deno.remove(folder, { recursive: true })) };
}
