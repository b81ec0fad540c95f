import type { Worker } from 'node:worker_threads';
import type { Storage, StorageAccess } from './storage.ts';

export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

/** What the core needs of its host, and must not reach for itself. The package's entry points supply it. */
export interface Platform {
  print(text: string): void;
  warn(message: string): void;
  readonly storage: Storage;
  storageWith(access: StorageAccess): Storage;
  readonly cores: number;
  /** Starts a thread that runs `serveScans` with an engine of these options. */
  startScanThread(engine: object): Worker;
  /** The usual AWS credentials. */
  awsCredentials(): Promise<AwsCredentials>;
  /** Gives the headers to send with a request to API Gateway. */
  signApiRequest(
    url: string,
    request: { method: string; headers: Record<string, string>; body?: string },
  ): Promise<Headers>;
}
