// The binary's entry point. It is built with its JIT compiler held back, which speeds a start and would slow a gateway.
import { setTimeout } from "node:timers";
import { start } from "../cli/start.ts";

declare const Bun: { unsafe: { setJITPolicy?(scale: number): void } };

const START_MS = 1000;

setTimeout(() => Bun.unsafe.setJITPolicy?.(1), START_MS).unref();
await start();
