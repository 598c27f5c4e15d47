/** The same callback, except that what it throws or rejects with is dropped. With no callback, there is none. */
export function ignoringErrors<Args extends unknown[]>(
  callback: ((...args: Args) => unknown) | undefined,
): ((...args: Args) => void) | undefined {
  return callback && ((...args) => void Promise.try(callback, ...args).catch(() => {}));
}
