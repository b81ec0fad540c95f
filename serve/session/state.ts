import type { Limits } from '../limits.ts';
import { Temporaries } from '../queries/temporaries.ts';
import type { Pin } from '../served-backup.ts';
import { SqlError, STATES } from '../sql-error.ts';
import type { TransactionStatus } from '../wire/backend.ts';
import { Named } from './named.ts';
import type { Portal, Prepared } from '../portal.ts';
import type { Saved, Settings } from './settings.ts';
import type { PreparedStatement } from '../statement.ts';

interface Mark {
  readonly name?: string;
  readonly settings: Saved;
  readonly temporaries: Temporaries['saved'];
}

/**
 * What a connection remembers. A transaction bounds its cursors, settings and temporary tables, and keeps to one backup. Of a cluster, it
 * isolates nothing. Without BEGIN, it is what the client sends before it waits for the server to be ready.
 */
export class State {
  readonly settings: Settings;
  readonly statements: Named<Prepared>;
  readonly portals: Named<Portal>;
  readonly temporaries: Temporaries;
  pin: Pin = {};
  readonly #limits: Limits;
  /** The transaction's start, then its savepoints. */
  #marks: Mark[] = [];
  #hasFailed = false;
  #committed: Mark;

  /** `hasRoom` says whether the server can hold another cursor. */
  constructor(settings: Settings, limits: Limits, hasRoom: () => boolean) {
    this.settings = settings;
    this.temporaries = new Temporaries(limits.temporaries);
    this.#committed = this.#now;
    this.#limits = limits;
    this.statements = new Named({
      noun: 'prepared statement',
      unknown: STATES.unknownStatement,
      duplicate: STATES.duplicateStatement,
      most: () => limits.statements,
    });
    this.portals = new Named({
      noun: 'cursor',
      unknown: STATES.unknownCursor,
      duplicate: STATES.duplicateCursor,
      most: () => (hasRoom() ? limits.portals : 1),
      onRemoved: (portal) => portal.close(),
    });
  }

  get status(): TransactionStatus {
    return this.#marks.length === 0 ? 'I' : this.#hasFailed ? 'E' : 'T';
  }

  begin(): void {
    if (this.status === 'I') this.#marks = [this.#committed];
  }

  fail(): void {
    if (this.status === 'I') this.end('ROLLBACK');
    else this.#hasFailed = true;
  }

  /** Gives how it really ended. */
  end(wanted: 'COMMIT' | 'ROLLBACK'): string {
    const how = this.#hasFailed ? 'ROLLBACK' : wanted;
    if (how === 'COMMIT') this.settings.commit();
    else this.#restore(this.#committed);
    this.temporaries.settle();
    [this.#marks, this.#hasFailed, this.pin, this.#committed] = [[], false, {}, this.#now];
    this.portals.removeAll(({ isHeld }) => !isHeld);
    return how;
  }

  savepoint(name: string): void {
    this.requireTransaction('SAVEPOINT');
    const { savepoints } = this.#limits;
    if (this.#marks.length > savepoints)
      throw new SqlError(STATES.limitExceeded, `A transaction can have at most ${savepoints} savepoints.`);
    this.#marks.push({ ...this.#now, name });
  }

  release(name: string): void {
    this.#marks.length = this.#indexOf(name);
  }

  rollBackTo(name: string): void {
    this.#marks.length = this.#indexOf(name) + 1;
    this.#restore(this.#marks.at(-1)!);
    this.#hasFailed = false;
  }

  requireTransaction(what: string): void {
    if (this.status === 'I') throw new SqlError(STATES.noTransaction, `${what} can only be used in transaction blocks`);
  }

  refuseIfFailed(statement?: Pick<PreparedStatement, 'endsFailure'>): void {
    if (!this.#hasFailed || statement?.endsFailure) return;
    const message = 'current transaction is aborted, commands ignored until end of transaction block';
    throw new SqlError(STATES.failedTransaction, message);
  }

  /** Lets go of all that the connection holds. */
  close(): void {
    this.portals.removeAll();
    this.temporaries.saved = new Map();
    this.temporaries.settle();
  }

  get #now(): Mark {
    return { settings: this.settings.saved, temporaries: this.temporaries.saved };
  }

  #restore({ settings, temporaries }: Mark): void {
    [this.settings.saved, this.temporaries.saved] = [settings, temporaries];
  }

  #indexOf(name: string): number {
    this.requireTransaction('A savepoint');
    const index = this.#marks.findLastIndex((mark) => mark.name === name);
    if (index < 0) throw new SqlError(STATES.unknownSavepoint, `savepoint "${name}" does not exist`);
    return index;
  }
}
