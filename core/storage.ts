import { RingscanError } from './errors.ts';

/** A file under a folder. `name` is its path from there, with slashes. */
export interface Listed {
  readonly name: string;
  readonly bytes: number;
  /** Milliseconds since 1970. */
  readonly modified: number;
}

/** Holds several reads to one version of an object in a bucket. The first of them sets it. */
export interface Pin {
  etag?: string;
  /** The size of that version. */
  bytes?: number;
}

/** What the reader of a backup has been given, beyond the usual credentials. It goes to threads, and into no record. */
export interface StorageAccess {
  readonly sseCKeyFile?: string;
  /** Locations in whose buckets the reader agrees to pay for requests. */
  readonly paidFor?: readonly string[];
}

/** A file is listed, but its bytes are offline. */
export class Archived extends RingscanError {
  constructor(path: string, where: string) {
    super('READ_FAILED', `${path} is archived in ${where}. Restore it to read it.`);
  }
}

/**
 * In each folder whose path matches `among`, only the subfolder `name` is wanted. A listing may leave out the files of
 * the others, but keeps some if that one has none, to show that there are others.
 */
export interface Only {
  readonly among: RegExp;
  readonly name: string;
}

/** Where backups lie. It is only ever read. A path is an absolute one on this machine, or `SCHEME://bucket/key`. */
export interface Storage {
  /** The files under a folder, at any depth. None if there is no such folder. */
  list(folder: string, only?: Only): Promise<Listed[]>;
  /** Whether there is such a folder, even an empty one. A bucket has none. */
  hasFolder?(folder: string): Promise<boolean>;
  /** Fills `into` from `offset` on, and gives the bytes read: fewer if the file ends, and undefined if there is none. */
  read(path: string, offset: number, into: Buffer, signal?: AbortSignal, pin?: Pin): Promise<number | undefined>;
}
