// The program behind `serveRadio`: joins its stdin and stdout to the test's socket.
const socket = await Deno.connect({ transport: "unix", path: Deno.args[0]! });
await socket.write(new TextEncoder().encode(String(Deno.pid)));
Deno.stdin.readable.pipeTo(socket.writable, { preventClose: true }).catch(() => {})
  .then(() => socket.closeWrite()).catch(() => {});
await socket.readable.pipeTo(Deno.stdout.writable).catch(() => {});
Deno.exit(0);
