import { RingscanError } from '../errors.ts';

/** The connections that one connection's jobs compare with or write to. A stored job knows them only by name. */
export class OtherConnections<Connection extends { close(): Promise<void> }> {
  readonly #connect: ((name: string) => Promise<Connection>) | undefined;
  readonly #opened = new Map<string, Promise<Connection>>();
  readonly #given: Connection[] = [];

  /** `connect` opens one of the config file. */
  constructor(connect?: (name: string) => Promise<Connection>) {
    this.#connect = connect;
  }

  /** Names one that its owner will close. */
  nameOf(connection: Connection): string {
    if (!this.#given.includes(connection)) this.#given.push(connection);
    return `#${this.#given.indexOf(connection)}`;
  }

  async named(name: string): Promise<Connection> {
    const given = this.#given.find((_, at) => name === `#${at}`);
    if (given) return given;
    if (!this.#connect) throw new RingscanError('USAGE', `There is no connection ${name}.`);
    return this.#opened.get(name) ?? this.#opened.set(name, this.#connect(name)).get(name)!;
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#opened.values()].map(async (opening) => (await opening).close()));
  }
}
