import process from "node:process";
import type { Stdio } from "../sidecar/host.ts";

const [STDOUT, STDERR] = [1, 2];
const POLLOUT = 4;
const EXIT = { _exit: { parameters: ["i32"], result: "void" } } as const;
const POSIX = {
  ...EXIT,
  dup: { parameters: ["i32"], result: "i32" },
  dup2: { parameters: ["i32", "i32"], result: "i32" },
  write: { parameters: ["i32", "buffer", "usize"], result: "isize" },
  poll: { parameters: ["buffer", "usize", "i32"], result: "i32" },
} as const;

/**
 * Output and exit for a process that will load SimpleBLE. The library logs to stdout, so the protocol moves to another
 * descriptor; and Deno's own exit hangs while a callback is pending, so the C library's is used.
 */
export function claimStdio(): Stdio {
  if (process.platform === "win32") {
    const { _exit } = Deno.dlopen("ucrtbase.dll", EXIT).symbols;
    // The break ends any half-written log line, which the parent then ignores.
    return { write: (line) => void process.stdout.write(`\n${line}`), exit: () => _exit(0) as never };
  }
  const libc = Deno.dlopen(process.platform === "darwin" ? "libSystem.B.dylib" : "libc.so.6", POSIX).symbols;
  const descriptor = libc.dup(STDOUT);
  libc.dup2(STDERR, STDOUT);

  // The descriptor may be non-blocking.
  const waitForRoom = () => libc.poll(new Int16Array([descriptor, 0, POLLOUT, 0]), 1n, -1);
  return {
    write(line) {
      let rest = new TextEncoder().encode(line);
      while (rest.length > 0) {
        waitForRoom();
        const written = Number(libc.write(descriptor, rest, BigInt(rest.length)));
        // The parent has gone, and the end of stdin will say so.
        if (written < 0) return;
        rest = rest.subarray(written);
      }
    },
    exit: () => libc._exit(0) as never,
  };
}
