/** The latest value for each of a limited number of addresses. A busy street has no end of them. */
export class Recent<T> {
  static readonly CAPACITY = 1024;
  readonly #values = new Map<string, T>();
  readonly #discard: (value: T) => void;

  /** `discard` gets each value that is replaced or pushed out. */
  constructor(discard: (value: T) => void = () => {}) {
    this.#discard = discard;
  }

  get(address: string): T | undefined {
    return this.#values.get(address);
  }

  set(address: string, value: T): void {
    const [oldest] = this.#values.keys();
    const full = this.#values.size >= Recent.CAPACITY && !this.#values.has(address);
    const old = this.take(full && oldest !== undefined ? oldest : address);
    if (old !== undefined) this.#discard(old);
    this.#values.set(address, value);
  }

  /** Removes a value and hands it over. */
  take(address: string): T | undefined {
    const value = this.#values.get(address);
    this.#values.delete(address);
    return value;
  }
}

/** For this long after its last advert, a device is worth a connect. */
export const ADVERT_LIFE_MS = 10_000;
