export interface LocalOptions {
  /** What the engine may use before it spills to disk. Default 1,024. */
  readonly memoryMb?: number;
  /** Where partials, results and spills go. Default the system's temporary folder. */
  readonly tempFolder?: string;
}
