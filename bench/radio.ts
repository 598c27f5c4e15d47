// What each driver costs, against the stand-in BlueZ. Linux only: deno run -A bench/radio.ts
import { openRadio } from "../ble/mod.ts";
import { sleep } from "../internal/wait.ts";
import { echoDevices, echoRadio, INBOX, OUTBOX, reach } from "../tests/ble/echo_radio.ts";
import { sidecarPid, startBluez } from "../tests/system/support/drivers.ts";
import { median } from "./support/figures.ts";
import { cpuMs, residentMb } from "./support/usage.ts";

const IDLE_MS = 30_000;

async function medianMs(runs: number, work: () => Promise<unknown>): Promise<number> {
  const times = [];
  for (let run = 0; run < runs; run++) {
    const start = performance.now();
    await work();
    times.push(performance.now() - start);
  }
  return Number(median(times).toFixed(2));
}

async function measure(driver: string) {
  await using stack = new AsyncDisposableStack();
  const device = echoDevices({})[0]!;
  const { bluez, env } = await startBluez(stack.use(echoRadio([device])), stack);
  const open = () => openRadio({ env: { ...env, LATCHKEY_RADIO: driver } });

  const startToScan = await medianMs(11, async () => {
    await using radio = open();
    const stop = new AbortController();
    radio.scan(() => {}, stop);
    while (!bluez.discovering) await sleep(1);
    stop.abort();
    while (bluez.discovering) await sleep(1);
  });

  const link = await reach(stack.use(open()), device);
  let answered = () => {};
  await link.subscribe(OUTBOX, () => answered());
  const roundTrip = await medianMs(501, () => {
    const answer = new Promise<void>((resolve) => answered = resolve);
    return Promise.all([answer, link.write(INBOX, new Uint8Array(20))]);
  });

  const pid = sidecarPid(env);
  const before = cpuMs(pid);
  await sleep(IDLE_MS);
  return {
    "start, scan and end (ms)": startToScan,
    "write to reply (ms)": roundTrip,
    "idle with a link (% of a core)": Number((100 * (cpuMs(pid) - before) / IDLE_MS).toFixed(2)),
    "resident (MB)": Math.round(residentMb(pid)),
  };
}

console.table({ simpleble: await measure("simpleble"), bluez: await measure("bluez") });
