import { SqlError, STATES } from '../sql-error.ts';

interface Kind<T> {
  readonly noun: string;
  readonly unknown: string;
  readonly duplicate: string;
  readonly most: () => number;
  readonly onRemoved?: (item: T) => void;
}

/** A connection's prepared statements, or its portals. The one with the empty name gives way to the next. */
export class Named<T> {
  readonly #kind: Kind<T>;
  readonly #items = new Map<string, T>();

  constructor(kind: Kind<T>) {
    this.#kind = kind;
  }

  get all(): T[] {
    return [...this.#items.values()];
  }

  add(name: string, item: T): void {
    const { noun, duplicate } = this.#kind;
    const most = this.#kind.most();
    if (name === '') this.remove(name);
    else if (this.#items.has(name)) throw new SqlError(duplicate, `${noun} "${name}" already exists`);
    else if (this.#items.size - Number(this.#items.has('')) >= most)
      throw new SqlError(STATES.limitExceeded, `A connection can have at most ${most} ${noun}s. Close some.`);
    this.#items.set(name, item);
  }

  get(name: string): T {
    const item = this.#items.get(name);
    if (item) return item;
    throw new SqlError(this.#kind.unknown, `${this.#kind.noun} "${name}" does not exist`);
  }

  remove(name: string): void {
    const item = this.#items.get(name);
    this.#items.delete(name);
    if (item) this.#kind.onRemoved?.(item);
  }

  removeAll(isPicked: (item: T) => boolean = () => true): void {
    for (const [name, item] of this.#items) if (isPicked(item)) this.remove(name);
  }
}
