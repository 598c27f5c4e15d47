/** Whether a URL names this machine: `localhost`, `127.x.x.x` or `[::1]`. */
export function isLoopback(url: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/i.test(url.hostname);
}
