/** The longest line that either side reads, in bytes. */
export const MAX_LINE = 65_536;

const NEWLINE = 0x0a;

/** Cuts a byte stream into lines. A line over {@linkcode MAX_LINE} is dropped whole, and never held in memory. */
export class LineSplitter {
  readonly #decoder = new TextDecoder();
  #line = "";
  #length = 0;

  /** The lines that this chunk completes. */
  push(chunk: Uint8Array): string[] {
    const lines: string[] = [];
    let start = 0;
    for (let end; (end = chunk.indexOf(NEWLINE, start)) >= 0; start = end + 1) {
      this.#append(chunk.subarray(start, end));
      const line = this.#line + this.#decoder.decode();
      if (this.#length <= MAX_LINE) lines.push(line);
      this.#line = "";
      this.#length = 0;
    }
    this.#append(chunk.subarray(start));
    return lines;
  }

  #append(bytes: Uint8Array): void {
    this.#length += bytes.length;
    if (this.#length <= MAX_LINE) this.#line += this.#decoder.decode(bytes, { stream: true });
  }
}
