// A simulated cloud, and a lock behind a simulated proxy. It prints the variables that lead there, and runs for an hour.
import { startSimulation } from "../../../sim/mod.ts";
import { KEY, startProxy } from "../../esphome/support.ts";

const { env: cloud, radio } = await startSimulation({ locks: [{ moveMs: 100 }] });
const { env: proxy } = await startProxy(radio, new AsyncDisposableStack(), { key: KEY });
console.log(Object.entries({ ...cloud, ...proxy }).map(([name, value]) => `${name}='${value}'`).join("\n"));
setTimeout(() => {}, 3_600_000);
