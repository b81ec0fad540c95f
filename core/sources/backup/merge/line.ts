/** A few items, kept in order. Adding one that goes first, as a file's next row mostly does, takes one comparison. */
export class Line<T> {
  length = 0;
  /** The first is at the end. */
  readonly #items: T[] = [];
  readonly #compare: (a: T, b: T) => number;

  constructor(compare: (a: T, b: T) => number) {
    this.#compare = compare;
  }

  add(item: T): void {
    const items = this.#items;
    let low = 0;
    let high = this.length;
    if (high > 0 && this.#compare(item, items[high - 1]!) > 0) high--;
    else low = high;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#compare(item, items[middle]!) > 0) high = middle;
      else low = middle + 1;
    }
    for (let at = this.length++; at > low; at--) items[at] = items[at - 1]!;
    items[low] = item;
  }

  /** Moves the first item, and all that equal it, to the start of `into`. Gives their number. */
  takeFirst(into: T[]): number {
    const first = this.#items[--this.length]!;
    let count = 1;
    into[0] = first;
    while (this.length > 0 && this.#compare(first, this.#items[this.length - 1]!) === 0)
      into[count++] = this.#items[--this.length]!;
    return count;
  }
}
