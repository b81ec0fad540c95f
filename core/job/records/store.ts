/** Some of an object's bytes. */
export interface Slice {
  readonly offset: number;
  readonly bytes: number;
}

/** S3, or a folder. A write is visible to every later read and list. */
export interface Store {
  read(key: string): Promise<string | undefined>;
  write(key: string, text: string): Promise<void>;
  /** Writes only if the key is free, and says whether it was. */
  create(key: string, text: string): Promise<boolean>;
  /** The keys under a prefix that ends in a slash, at any depth, in order. With `after`, only those that sort after it. */
  list(prefix: string, most?: number, after?: string): Promise<string[]>;
  /** Moves a local file into the store. */
  upload(key: string, path: string): Promise<void>;
  /** Gives a path that the engine can read, which is in `folder` if a copy had to be made. */
  download(key: string, folder: string, slice?: Slice, signal?: AbortSignal): Promise<string>;
  remove(prefix: string): Promise<void>;
}
