/** A file under a folder. `name` is its path from there, with slashes. */
export interface Listed {
  readonly name: string;
  readonly bytes: number;
  /** Milliseconds since 1970. */
  readonly modified: number;
}

/** Holds several reads to one version of an object in S3. The first of them sets it. */
export interface Pin {
  etag?: string;
}

/**
 * In each folder whose path matches `among`, only the subfolder `name` is wanted. A listing may leave out the files of
 * the others, but keeps some if that one has none, to show that there are others.
 */
export interface Only {
  readonly among: RegExp;
  readonly name: string;
}

/** Where backups lie. It is only ever read. A path is an absolute one on this machine, or `s3://bucket/key`. */
export interface Storage {
  /** The files under a folder, at any depth. None if there is no such folder. */
  list(folder: string, only?: Only): Promise<Listed[]>;
  /** Whether there is such a folder, even an empty one. A bucket has none. */
  hasFolder?(folder: string): Promise<boolean>;
  /** Fills `into` from `offset` on, and gives the bytes read: fewer if the file ends, and undefined if there is none. */
  read(path: string, offset: number, into: Buffer, signal?: AbortSignal, pin?: Pin): Promise<number | undefined>;
}
